package mail_test

import (
	"context"
	"fmt"
	"log/slog"
	"path/filepath"
	"regexp"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/emersion/go-smtp"

	"github.com/userkit/userkit/internal/pgtest"
	"github.com/userkit/userkit/mail"
	"github.com/userkit/userkit/store"
	"github.com/userkit/userkit/users"
)

func TestOwedMailIsSentOnceByLaterInstances(t *testing.T) {
	for name, database := range map[string]func(*testing.T) string{
		"SQLite":     func(t *testing.T) string { return filepath.Join(t.TempDir(), "users.db") },
		"PostgreSQL": func(t *testing.T) string { return pgtest.URL(t) },
	} {
		t.Run(name, func(t *testing.T) {
			const invited = 10
			ctx, url := t.Context(), database(t)
			var up atomic.Bool
			office := (&postOffice{fail: func(string, int32, *smtp.Conn) error {
				if up.Load() {
					return nil
				}
				return &smtp.SMTPError{Code: 451, Message: "not now"}
			}}).open(t)
			instance := func() *users.Service {
				db := must(store.Open(ctx, url))
				t.Cleanup(func() { _ = db.Close() })
				return must(users.New(db, users.Config{
					Mailer:   must(mail.NewSMTP("smtp://"+office.address, &mail.Options{From: "hello@acme.example", RetryWaits: []time.Duration{}})),
					Links:    users.Links{ResetPassword: "https://acme.example/reset/{token}"},
					Password: users.PasswordPolicy{Cost: users.HashCost{MemoryKiB: 8, Time: 1}},
					Logger:   slog.New(slog.DiscardHandler),
				}))
			}

			first := instance()
			for i := range invited {
				must(first.Create(ctx, users.System, users.NewUser{Username: fmt.Sprint("user", i), Email: fmt.Sprint("user", i, "@example.com"), Invite: true}))
			}
			must(0, first.Drain(ctx))

			up.Store(true)
			running, stop := context.WithCancel(ctx)
			var runs sync.WaitGroup
			for _, svc := range []*users.Service{instance(), instance()} {
				runs.Go(func() { _, _ = svc.Run(running), svc.Drain(context.Background()) })
			}
			defer runs.Wait()
			defer stop()
			for range invited {
				select {
				case got := <-office.delivered:
					token := regexp.MustCompile(`/reset/(\S+)`).FindStringSubmatch(got.text)[1]
					must(first.ConfirmPasswordReset(ctx, users.Actor{}, users.PasswordReset{Token: users.Secret(token), NewPassword: "a fresh pass phrase"}))
				case <-time.After(2 * time.Minute):
					t.Fatal("a mail never came")
				}
			}
			stop()
			runs.Wait()
			if left := must(first.Outbox(ctx, users.System, users.OutboxQuery{})); left.Waiting+left.Failed+len(office.delivered) > 0 {
				t.Errorf("%d mails came twice, and the outbox has %+v", len(office.delivered), left)
			}
		})
	}
}
