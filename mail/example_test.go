package mail_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/userkit/userkit/mail"
	"github.com/userkit/userkit/store/memory"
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

func ExampleNewFolder() {
	ctx, dir := context.Background(), must(os.MkdirTemp("", "mail"))
	defer os.RemoveAll(dir)

	svc := must(users.New(memory.New(), users.Config{Mailer: must(mail.NewFolder(dir, nil))}))
	must(svc.Create(ctx, users.System, users.NewUser{Username: "ann", Email: "ann@example.com", Invite: true}))
	_ = svc.Drain(ctx) // mail is sent in the background

	fmt.Println(len(must(filepath.Glob(filepath.Join(dir, "*-invitation-*.eml")))), "invitation")
	// Output: 1 invitation
}
