package main

import (
	"fmt"
	"net/url"
	"strings"

	"github.com/userkit/userkit/users"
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
	if a.invited {
		password = "none; use the link below"
	} else if a.random != "" {
		password = string(a.random) + "  (not shown again)"
	}
	return heading + ":\n\n" + row("Username", a.username) + row("Password", password) + "\n"
}

// started is what a server has set up by the time that it listens.
type started struct {
	cfg          users.Config
	local, stats string // URLs on this machine; stats may be empty
	post         post
	ring         keyRing
	admin        firstAdmin
}

// banner tells the operator where everything is, and how to make a first call.
func (s *settings) banner(up started) string {
	var text strings.Builder
	public := s.publicURL(up.local)
	fmt.Fprintf(&text, "userkit is listening on %s\n\n", up.local)
	text.WriteString(row("Console", public+pagesPath+"/") + row("API", public+apiPath))
	if s.dialect.path != "" {
		text.WriteString(row(s.dialect.title+" API", public+s.dialect.path))
	}
	if up.stats != "" {
		text.WriteString(row("Statistics", up.stats))
	}
	database := s.db.String()
	if s.db.inMemory() {
		database = "in memory, and lost when the server stops"
	}
	text.WriteString(row("Database", database) + row("Mail", up.post.where))
	text.WriteString(row("Secret key", up.ring.describe()) + row("Passkeys", s.describePasskeys(up.cfg, up.local)))
	for _, p := range up.cfg.Providers {
		text.WriteString(row("Provider", p.Name+", with the callback "+strings.ReplaceAll(up.cfg.Links.ProviderCallback, "{name}", p.Name)))
	}
	return text.String() + s.firstStep(up)
}

func (s *settings) firstStep(up started) string {
	healthCheck := fmt.Sprintf("Check the server:\n\n  curl %s/healthz\n\n", up.local)
	switch {
	case up.admin.invited:
		// The link is on the host that passkeys are for, so that the administrator can go on to add one.
		link := linksAt(s.passkeySite(up.local)).AcceptInvitation + "?token=" + url.QueryEscape(string(up.admin.invitation))
		return "\nOpen this link to take the administrator's account. It works once, and is not shown again:\n\n  " + link + "\n\n" + healthCheck
	case up.admin.username == "" || up.cfg.NoPasswordSignIn:
		return "\nTo set a forgotten password, run \"userkit passwd NAME\". " + healthCheck
	}
	password := `--data-urlencode "password=$` + adminPasswordVariable + `"`
	if up.admin.random != "" {
		password = "-d password=" + string(up.admin.random)
	}
	return fmt.Sprintf("\nSign in to the console, or get a token for the API:\n\n  curl %s%s/sessions -d login=%s %s\n\n",
		up.local, apiPath, formEscape(up.admin.username), password)
}

func (r keyRing) describe() string {
	if len(r.keys) == 0 {
		return "none, so authenticator apps are off (set " + secretKeyVariable + ")"
	}
	return "in " + r.where
}

func (s *settings) describePasskeys(cfg users.Config, local string) string {
	if cfg.Passkeys == nil {
		return "off (they need a -base-url with https and a domain name)"
	}
	return "work at " + s.passkeySite(local) + pagesPath + "/"
}

func warnOfRisks(cfg users.Config, admin firstAdmin) {
	if cfg.InsecureWeakPasswords {
		say("warning: -insecure-weak-passwords accepts passwords that anyone can guess; never use it with real accounts")
	}
	if cfg.Hardened && admin.username == "admin" {
		say("warning: ASVS 6.3.2 allows no account with a default name; rename \"admin\"")
	}
}

// formEscape makes a value safe both in a form and, unquoted, in a shell. It leaves an email readable.
func formEscape(value string) string { return strings.ReplaceAll(url.QueryEscape(value), "%40", "@") }
