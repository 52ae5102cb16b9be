package users

import (
	"context"
	"errors"
)

func errNoMailer() error {
	return refuse(ErrUnavailable, "this site can't send mail: no mailer is configured").because(ErrNoMailer)
}

// post sends a mail in the background.
func (s *Service) post(ctx context.Context, mail Mail) {
	s.inBackground(func() {
		ctx := context.WithoutCancel(ctx)
		err := s.mailing.do(ctx, func() error {
			ctx, cancel := context.WithTimeout(ctx, backgroundPatience)
			defer cancel()
			return s.cfg.Mailer.Send(ctx, mail)
		})
		if err != nil {
			s.cfg.Logger.ErrorContext(ctx, "users: a mail was not sent", "kind", mail.Kind, "user", mail.User.ID, "error", err)
		}
	})
}

// mayMail counts a mail against the limits. One that is over them is dropped
// without a word to the caller, who would learn that the address is known.
func (t *txn) mayMail(to string) (bool, error) {
	fromAddress := perAddress(t.actor, "mail-from", t.cfg.Limits.MailsPerAddress)
	return t.withinMailLimits(append(fromAddress, t.recipientLimit("mail-to", to))...)
}

func (t *txn) recipientLimit(what, to string) limit {
	return hourly(what+" "+tokenKey(Secret(LoginKey(to))), t.cfg.Limits.MailsPerRecipient)
}

func (t *txn) withinMailLimits(limits ...limit) (bool, error) {
	if t.actor.Can(CapEditUsers) {
		return true, nil
	}
	_, err := t.charge(limits)
	if errors.Is(err, ErrThrottled) {
		t.cfg.Logger.InfoContext(t.ctx, "users: a mail was dropped by the rate limit")
		return false, nil
	}
	return err == nil, err
}
