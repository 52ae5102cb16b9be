package mail_test

import (
	"errors"
	"maps"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/emersion/go-smtp"

	"github.com/userkit/userkit/i18n"
	"github.com/userkit/userkit/mail"
	"github.com/userkit/userkit/users"
)

type facts = map[string]string

// laterMails are those that the first release didn't send, by what each must say.
var laterMails = map[string]users.Mail{
	"asked to change":            {Kind: users.MailEmailChanged, NewEmail: "b@example.com", User: users.User{PendingEmail: "b@example.com"}},
	"was changed from":           {Kind: users.MailEmailChanged, NewEmail: "b@example.com"},
	"Someone signed up":          {Kind: users.MailAccountExists, User: users.User{Unclaimed: true}},
	"Bea made the API key CI":    {Kind: users.MailKeyCreated, Data: facts{"name": "CI", "maker": "Bea"}},
	"An administrator made":      {Kind: users.MailKeyCreated, Data: facts{"name": "CI", "maker": "an administrator"}},
	"app was added":              {Kind: users.MailFactorAdded, Data: facts{"factor": "totp"}},
	"passkey Phone was added":    {Kind: users.MailFactorAdded, Data: facts{"factor": "passkey", "name": "Phone"}},
	"New recovery codes":         {Kind: users.MailFactorAdded, Data: facts{"factor": "recovery_codes"}},
	"app was removed":            {Kind: users.MailFactorRemoved, Data: facts{"factor": "totp"}},
	"passkey Phone was removed":  {Kind: users.MailFactorRemoved, Data: facts{"factor": "passkey", "name": "Phone"}},
	"password was removed":       {Kind: users.MailFactorRemoved, Data: facts{"factor": "password"}},
	"Every second factor":        {Kind: users.MailFactorRemoved, Data: facts{"factor": "all"}},
	"Codes left: 7.":             {Kind: users.MailRecoveryCodeUsed, Data: facts{"left": "7"}},
	"IP address: 192.0.2.1":      {Kind: users.MailNewSignIn, Data: facts{"address": "192.0.2.1", "user_agent": "curl"}},
	"at GitHub can now":          {Kind: users.MailIdentityLinked, Data: facts{"provider": "GitHub"}},
	"there is ann@corp.example.": {Kind: users.MailIdentityUnlinked, Data: facts{"provider": "Corp", "email": "ann@corp.example"}},
	"012345":                     {Kind: users.MailSignInCode, Code: "012345"},
}

var withoutEmphasis = strings.NewReplacer("<strong><bdi>", "", "</bdi></strong>", "")

func TestLaterKindsAreWorded(t *testing.T) {
	for want, m := range laterMails {
		m.To, m.User.Username = "ann@example.com", "ann"
		got := written(t, nil, m)
		wantIn(t, got.text, want)
		wantIn(t, withoutEmphasis.Replace(got.html), want)
		if strings.ContainsAny(got.subject+got.text, "{<") {
			t.Errorf("something is left unfilled in %s:\n%s", got.subject, got.text)
		}
	}
}

func TestNoMailSpeaksOfAPasswordWhereThereAreNone(t *testing.T) {
	mails := maps.Clone(laterMails)
	delete(mails, "password was removed")
	delete(mails, "Someone signed up") // it is not sent there
	mails["ccept your invitation"] = users.Mail{Kind: users.MailInvitation, Link: link}
	mails["as you usually do"] = users.Mail{Kind: users.MailAccountExists, Link: link}
	for want, m := range mails {
		m.To, m.User.Username, m.NoPasswordSignIn = "ann@example.com", "ann", true
		got := written(t, nil, m)
		wantIn(t, got.text, want)
		wantIn(t, withoutEmphasis.Replace(got.html), want)
		if strings.Contains(strings.ToLower(got.subject+got.text+got.html), " password") {
			t.Errorf("%s speaks of a password:\n%s", m.Kind, got.text)
		}
		if m.Link != "" && strings.Contains(got.text, link) != (m.Kind == users.MailInvitation) {
			t.Errorf("only an invitation's link can be used, but %s has:\n%s", m.Kind, got.text)
		}
	}
	wantIn(t, written(t, nil, users.Mail{Kind: users.MailNewSignIn, To: "ann@example.com"}).text, "change your password")
}

func TestASignInCodeHasALineOfItsOwn(t *testing.T) {
	got := written(t, nil, users.Mail{Kind: users.MailSignInCode, To: "ann@example.com", Code: "012345", Link: link, ValidFor: 10 * time.Minute})
	wantIn(t, got.text, "\r\n012345\r\n", "\r\n"+link+"\r\n", "expires in 10 minutes")
}

func TestALayoutOfTheFirstReleaseSurvivesLaterKinds(t *testing.T) {
	// This layout has other parts than the built-in one.
	own := fstest.MapFS{"layout.txt": {Data: []byte(`{{define "sign"}}Acme{{end}}`)}, "layout.html": {}}
	for _, kind := range []string{"reset", "invitation", "account_exists", "verification", "email_changed"} {
		own[kind+".txt"], own[kind+".html"] = &fstest.MapFile{Data: []byte(`{{.Link}} {{template "sign"}}`)}, &fstest.MapFile{}
	}
	m := laterMails["app was added"]
	m.To = "ann@example.com"
	wantIn(t, written(t, &mail.Options{Templates: own}, m).text, "Hello,", "app was added")

	restyled := fstest.MapFS{"layout.txt": {Data: []byte(`{{define "top"}}Hej{{end}}{{define "action"}}{{end}}{{define "bottom"}}{{end}}`)}}
	wantIn(t, written(t, &mail.Options{Templates: restyled}, m).text, "Hej", "app was added")
}

func TestOwnKindsShareTheLayoutAndTheLanguages(t *testing.T) {
	opts := &mail.Options{
		SiteName: "Acme",
		Templates: fstest.MapFS{
			"welcome.subject": {Data: []byte(`{{t "Welcome to {site}" .SiteName}}`)},
			"welcome.txt":     {Data: []byte(`{{template "top" .}} {{.Data.plan}}{{.Data.unset}}. {{template "bottom" .}}`)},
			"welcome.html":    {Data: []byte(`{{template "top" .}}{{strong .Data.plan}}{{template "button" .WithLink "https://acme.example/go"}}{{template "bottom" .}}`)},
		},
		Languages: must(i18n.New(&i18n.Options{Messages: fstest.MapFS{
			"de.json": {Data: []byte(`{"Welcome to {site}": "Willkommen bei {site}"}`)},
			"ar.json": {Data: []byte(`{"Welcome to {site}": "مرحبًا بك في {site}"}`)},
		}})),
	}
	m := users.Mail{Kind: "welcome", To: "ann@example.com", Data: facts{"plan": "<Pro>"}, AcceptLanguage: "de-CH, en;q=0.5"}
	got := written(t, opts, m)
	wantIn(t, got.subject, "Willkommen bei Acme")
	wantIn(t, got.text, " <Pro>. ")
	wantIn(t, got.html, `<html lang="de" dir="ltr">`, "&lt;Pro&gt;", `href="https://acme.example/go"`)

	m.User.Locale = "ar_EG"
	got = written(t, opts, m)
	wantIn(t, got.subject, "مرحبًا بك في Acme")
	wantIn(t, got.html, `<html lang="ar" dir="rtl">`)

	opts.Languages = nil
	wantIn(t, written(t, opts, m).subject, "Welcome to Acme")
}

func TestOnlyARefusalOfTheRecipientOrTheMessageIsFinal(t *testing.T) {
	for _, c := range []struct {
		step     string
		code     int
		enhanced smtp.EnhancedCode
		final    bool
	}{
		{"rcpt", 550, smtp.EnhancedCode{5, 1, 1}, true},
		{"data", 554, smtp.EnhancedCode{5, 7, 1}, true},
		{"rcpt", 554, smtp.EnhancedCode{5, 7, 1}, false},
		{"rcpt", 451, smtp.EnhancedCode{4, 3, 0}, false},
		{"mail", 553, smtp.EnhancedCode{5, 1, 8}, false},
		{"auth", 535, smtp.EnhancedCode{5, 7, 8}, false},
	} {
		office := (&postOffice{fail: func(step string, _ int32, _ *smtp.Conn) error {
			if step != c.step {
				return nil
			}
			return &smtp.SMTPError{Code: c.code, EnhancedCode: c.enhanced, Message: "no"}
		}}).open(t)
		if err := send(t.Context(), "smtp://"+login+office.address, nil); err == nil || errors.Is(err, users.ErrUndeliverable) != c.final {
			t.Errorf("%d at %s: got %v", c.code, c.step, err)
		}
	}
}

func TestABuiltInTranslationCoversTheWholeMail(t *testing.T) {
	m := resetMail()
	m.User.Locale, m.ValidFor = "de_DE", 2*24*time.Hour
	got := written(t, &mail.Options{SiteName: "Acme", Languages: must(i18n.New(nil))}, m)
	wantIn(t, got.subject, "Passwort für Acme zurücksetzen")
	wantIn(t, got.text, "Hallo Ann Ångström,", "Um ein neues Passwort zu wählen, öffnen Sie diesen Link:", "läuft in 2 Tagen ab.")
	wantIn(t, got.html, ">Neues Passwort wählen</a>")
	wantIn(t, got.header.Get("Content-Language"), "de")
}
