package main

import (
	"fmt"
	"net/url"
	"os"
	"time"

	"github.com/userkit/userkit/mail"
	"github.com/userkit/userkit/users"
)

// A post is the mailer that the settings choose.
type post struct {
	mailer    users.Mailer
	where     string // for the banner; holds no password
	temporary string // the folder, if it was made for this run
}

func (s *settings) newPost() (post, error) {
	switch {
	case s.smtpURL != "":
		return smtpPost(s.smtpURL, &s.mail)
	case s.mailDir != "":
		return folderPost(s.mailDir, &s.mail)
	}
	if path, ok := s.db.file(); ok && requireFolder(path) == nil {
		dir := path + ".mail"
		existed := exists(dir)
		if p, err := folderPost(dir, &s.mail); err == nil {
			if !existed {
				_ = os.Remove(dir) // the first mail makes it again
			}
			return p, nil
		}
	}
	dir, err := os.MkdirTemp("", "userkit-mail-*")
	if err != nil {
		return post{}, fmt.Errorf("no folder can be made for mail (%w); give -smtp or -mail-dir", err)
	}
	p, err := folderPost(dir, &s.mail)
	if p.temporary = dir; err != nil {
		p.close()
	}
	return p, err
}

func smtpPost(server string, opts *mail.Options) (post, error) {
	opts.RetryWaits = []time.Duration{} // the Service retries from its queue, which holds up no shutdown
	mailer, err := mail.NewSMTP(server, opts)
	if err != nil {
		return post{}, misuse("%w (see -smtp and -mail-from)", err)
	}
	parsed, err := url.Parse(server)
	if err != nil {
		return post{}, misuse("-smtp is not a URL")
	}
	return post{mailer: mailer, where: "sent through " + parsed.Host}, nil
}

func folderPost(dir string, opts *mail.Options) (post, error) {
	mailer, err := mail.NewFolder(dir, opts)
	if err != nil {
		return post{}, fmt.Errorf("%w (see -mail-dir and -mail-from)", err)
	}
	return post{mailer: mailer, where: "written to " + dir + " (give -smtp to send it)"}, nil
}

// close removes a temporary folder that no mail went to.
func (p post) close() {
	if p.temporary != "" {
		_ = os.Remove(p.temporary)
	}
}
