package users

import (
	"context"
	"log/slog"

	"github.com/userkit/userkit/users/internal/work"
)

// An outbox hands mails to the Mailer in the background, a few at a time.
type outbox struct {
	mailer     Mailer
	limiter    *work.Limiter
	background *work.Group
	logger     *slog.Logger
}

func newOutbox(mailer Mailer, background *work.Group, logger *slog.Logger) *outbox {
	return &outbox{mailer: mailer, limiter: work.NewLimiter(4, 10_000, errBusy), background: background, logger: logger}
}

func (o *outbox) send(ctx context.Context, mail Mail) {
	o.background.Go(func() {
		ctx := context.WithoutCancel(ctx)
		err := o.limiter.Do(ctx, func() error {
			ctx, cancel := context.WithTimeout(ctx, backgroundPatience)
			defer cancel()
			return o.mailer.Send(ctx, mail)
		})
		if err != nil {
			o.logger.ErrorContext(ctx, "users: a mail was not sent", "kind", mail.Kind, "user", mail.User.ID, "error", err)
		}
	})
}
