package main

import (
	"fmt"
	"strings"
)

// banner tells the operator where everything is, and how to make a first call.
func (s *settings) banner(local string, post post, admin firstAdmin) string {
	var text strings.Builder
	row := func(label, value string) { fmt.Fprintf(&text, "  %-14s %s\n", label, value) }
	public := s.publicURL(local)

	fmt.Fprintf(&text, "userkit is listening on %s\n\n", local)
	row("Console", public+pagesPath+"/")
	row("API", public+apiPath)
	if s.dialect.path != "" {
		row(s.dialect.title+" API", public+s.dialect.path)
	}
	if s.db.inMemory() {
		row("Database", "in memory, and lost when the server stops")
	} else {
		row("Database", s.db.String())
	}
	row("Mail", post.where)

	signIn := fmt.Sprintf("curl %s%s/sessions -d login=%s", local, apiPath, admin.username)
	if admin.username == "" {
		fmt.Fprintf(&text, "\nTo set a forgotten password, run \"userkit passwd NAME\". Check the server:\n\n  curl %s/healthz\n\n", local)
		return text.String()
	}
	text.WriteString("\nCreated the first administrator")
	if admin.renamed {
		text.WriteString(`, under another name since "admin" or its email is taken`)
	}
	text.WriteString(":\n\n")
	row("Username", admin.username)
	if admin.random != "" {
		row("Password", string(admin.random)+"  (not shown again)")
		signIn += " -d password=" + string(admin.random)
	} else {
		row("Password", "as in "+adminPasswordVariable)
		signIn += ` --data-urlencode "password=$` + adminPasswordVariable + `"`
	}
	fmt.Fprintf(&text, "\nSign in to the console, or get a token for the API:\n\n  %s\n\n", signIn)
	return text.String()
}
