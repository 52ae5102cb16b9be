package mail_test

import (
	"log"
	"os"

	"github.com/userkit/userkit/mail"
	"github.com/userkit/userkit/users"
)

func ExampleNewSMTP() {
	mailer, err := mail.NewSMTP(os.Getenv("SMTP_URL"), &mail.Options{
		From:      "Acme <hello@acme.example>",
		Templates: os.DirFS("mail-templates"), // optional: only the files that differ
	})
	if err != nil {
		log.Fatal(err)
	}
	var _ users.Mailer = mailer // for users.Config.Mailer
}
