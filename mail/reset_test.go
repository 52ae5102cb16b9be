package mail_test

import (
	"net/url"
	"regexp"
	"testing"

	"github.com/userkit/userkit/mail"
	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/users"
)

func TestPasswordResetThroughSMTP(t *testing.T) {
	ctx, stranger := t.Context(), users.Actor{}
	office := (&postOffice{startTLS: true}).open(t)
	svc := must(users.New(memory.New(), users.Config{
		Mailer: must(mail.NewSMTP("smtp://"+login+office.address, &mail.Options{From: "hello@acme.example", TLS: office.trust})),
		Links:  users.Links{ResetPassword: "https://acme.example/reset"},
	}))
	must(svc.Create(ctx, users.System, users.NewUser{Username: "ann", Email: "ann@example.com", Password: "the forgotten one"}))

	must(0, svc.RequestPasswordReset(ctx, stranger, users.ByLogin("ann")))
	must(0, svc.Drain(ctx))
	if len(office.delivered) != 1 {
		t.Fatalf("%d mails were delivered", len(office.delivered))
	}
	got := <-office.delivered
	page := must(url.Parse(regexp.MustCompile(`https://acme.example/reset\S+`).FindString(got.text)))
	must(svc.ConfirmPasswordReset(ctx, stranger, users.PasswordReset{Token: users.Secret(page.Query().Get("token")), NewPassword: "a fresh pass phrase"}))

	if _, err := svc.SignIn(ctx, stranger, users.Proof{Login: got.to, Password: "a fresh pass phrase"}); err != nil {
		t.Error(err)
	}
	if _, err := svc.SignIn(ctx, stranger, users.Proof{Login: "ann", Password: "the forgotten one"}); err == nil {
		t.Error("the old password still works")
	}
}
