package main

import (
	"fmt"
	"net/url"
	"strings"
)

func row(label, value string) string { return fmt.Sprintf("  %-14s %s\n", label, value) }

// notice tells the operator of a new administrator.
func (a firstAdmin) notice() string {
	if a.username == "" {
		return ""
	}
	heading, password := "Created the first administrator", "as in "+adminPasswordVariable
	if a.renamed {
		heading += `, under another name since "admin" or its email is taken`
	}
	if a.random != "" {
		password = string(a.random) + "  (not shown again)"
	}
	return heading + ":\n\n" + row("Username", a.username) + row("Password", password) + "\n"
}

// banner tells the operator where everything is, and how to make a first call.
func (s *settings) banner(local string, post post, admin firstAdmin) string {
	var text strings.Builder
	public := s.publicURL(local)
	fmt.Fprintf(&text, "userkit is listening on %s\n\n", local)
	text.WriteString(row("Console", public+pagesPath+"/") + row("API", public+apiPath))
	if s.dialect.path != "" {
		text.WriteString(row(s.dialect.title+" API", public+s.dialect.path))
	}
	database := s.db.String()
	if s.db.inMemory() {
		database = "in memory, and lost when the server stops"
	}
	text.WriteString(row("Database", database) + row("Mail", post.where))

	if admin.username == "" {
		fmt.Fprintf(&text, "\nTo set a forgotten password, run \"userkit passwd NAME\". Check the server:\n\n  curl %s/healthz\n\n", local)
		return text.String()
	}
	password := `--data-urlencode "password=$` + adminPasswordVariable + `"`
	if admin.random != "" {
		password = "-d password=" + string(admin.random)
	}
	fmt.Fprintf(&text, "\nSign in to the console, or get a token for the API:\n\n  curl %s%s/sessions -d login=%s %s\n\n",
		local, apiPath, formEscape(admin.username), password)
	return text.String()
}

// formEscape makes a value safe both in a form and, unquoted, in a shell. It leaves an email readable.
func formEscape(value string) string { return strings.ReplaceAll(url.QueryEscape(value), "%40", "@") }
