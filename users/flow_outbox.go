package users

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/userkit/userkit/users/internal/work"
)

const (
	mailSenders   = 4
	mailRetriers  = mailSenders - 1 // so that a backlog never holds up new mail
	mailPollPause = 2 * time.Second
	mailScanPage  = 200
	maxMailError  = 500 // bytes
)

// An outbox hands mails to the Mailer in the background, a few at a time, and
// keeps their records up to date. See tx_mail.go for the records.
type outbox struct {
	mailer     Mailer
	db         *database
	limiter    *work.Limiter
	retriers   chan struct{} // holds a value for each retry under way
	background *work.Group
	logger     *slog.Logger

	sends   work.Meter
	running atomic.Int32 // calls of Service.Run
	inHand  sync.Map     // the IDs of the mails that this process is sending or about to
}

func newOutbox(mailer Mailer, background *work.Group, logger *slog.Logger) *outbox {
	return &outbox{
		mailer: mailer, limiter: work.NewLimiter(mailSenders, 10_000, errBusy), retriers: make(chan struct{}, mailRetriers),
		background: background, logger: logger,
	}
}

// send makes the first attempt, for a transaction that has just committed.
func (o *outbox) send(ctx context.Context, mail outgoingMail) {
	ctx, queued := context.WithoutCancel(ctx), time.Now()
	if mail.key == "" {
		o.sendUnstored(ctx, mail.Mail, queued.Add(mail.ValidFor), 1)
		return
	}
	id := mailID(mail.key)
	o.inHand.Store(id, true)
	o.background.Go(func() {
		defer o.inHand.Delete(id)
		err := o.limiter.Do(ctx, func() error {
			if time.Since(queued) < mailLease/3 || o.renew(ctx, &mail.key) {
				o.attempt(ctx, mail)
			}
			return nil
		})
		if err != nil {
			o.logFailure(ctx, &mail.Mail, err)
		}
	})
}

// sendUnstored retries from memory while Run is running and the mail is of use.
func (o *outbox) sendUnstored(ctx context.Context, mail Mail, until time.Time, attempt int) {
	o.background.Go(func() {
		err := o.limiter.Do(ctx, func() error { return o.handOver(ctx, mail) })
		if err == nil {
			return
		}
		o.logFailure(ctx, &mail, err)
		if wait := mailWait(attempt); time.Until(until) > wait && !errors.Is(err, ErrUndeliverable) && o.running.Load() > 0 {
			time.AfterFunc(wait, func() {
				if mail.ValidFor = time.Until(until).Truncate(time.Minute); o.running.Load() > 0 {
					o.sendUnstored(ctx, mail, until, attempt+1)
				}
			})
		}
	})
}

func (o *outbox) handOver(ctx context.Context, mail Mail) error {
	ctx, cancel := context.WithTimeout(ctx, backgroundPatience)
	defer cancel()
	mail.SiteName, mail.NoPasswordSignIn = o.db.policy.cfg.SiteName, o.db.policy.cfg.NoPasswordSignIn
	start := time.Now()
	err := o.mailer.Send(ctx, mail)
	o.sends.Add(start, err != nil)
	return err
}

// attempt sends a mail that is leased to this process, and records the outcome.
func (o *outbox) attempt(ctx context.Context, mail outgoingMail) {
	key := mail.key
	failure := o.whileLeased(ctx, &key, func() error { return o.handOver(ctx, mail.Mail) })
	var cause string
	if failure != nil {
		cause = o.logFailure(ctx, &mail.Mail, failure)
	}
	o.write(ctx, func(t *txn) error {
		if failure != nil {
			return t.deferMail(key, cause, errors.Is(failure, ErrUndeliverable))
		}
		return t.store.DeleteCredential(t.ctx, string(kindOwedMail), key)
	})
}

// whileLeased renews a lease for as long as send runs.
func (o *outbox) whileLeased(ctx context.Context, key *string, send func() error) error {
	var renewals sync.WaitGroup
	defer renewals.Wait()
	sent := make(chan struct{})
	defer close(sent)
	renewals.Go(func() {
		for held := true; held; held = o.renew(ctx, key) {
			select {
			case <-sent:
				return
			case <-time.After(mailLease / 3):
			}
		}
	})
	return send()
}

// renew extends a mail's lease. It reports false if another instance has taken the mail,
// or its user was erased. If the store fails it reports true, since sending a mail twice
// is better than losing it.
func (o *outbox) renew(ctx context.Context, key *string) bool {
	var renewed string
	stored := o.write(ctx, func(t *txn) (err error) {
		renewed, err = t.renewMailLease(*key)
		return err
	})
	if stored && renewed != "" {
		*key = renewed
	}
	return !stored || renewed != ""
}

// write runs a transaction for which no caller waits, and reports whether it committed.
func (o *outbox) write(ctx context.Context, fn func(t *txn) error) bool {
	limited, cancel := context.WithTimeout(ctx, backgroundPatience)
	defer cancel()
	err := o.db.write(limited, Actor{}, fn)
	if err != nil && ctx.Err() == nil {
		o.logger.ErrorContext(ctx, "users: the record of a mail was not updated", "error", err)
	}
	return err == nil
}

// logFailure logs and returns the text of an error, less the mail's secrets.
func (o *outbox) logFailure(ctx context.Context, mail *Mail, err error) string {
	cause := err.Error()
	for _, secret := range []Secret{mail.Token, mail.Code} {
		if secret != "" {
			cause = strings.ReplaceAll(cause, string(secret), redacted)
		}
	}
	o.logger.ErrorContext(ctx, "users: a mail was not sent", "kind", mail.Kind, "user", mail.User.ID, "error", cause)
	return strings.ToValidUTF8(cause[:min(len(cause), maxMailError)], "")
}

// run sends mail as it falls due, until ctx is done.
func (o *outbox) run(ctx context.Context) {
	o.running.Add(1)
	defer o.running.Add(-1)
	var hastened, failing bool
	repeat(ctx, mailPollPause, func() {
		var err error
		if !hastened {
			err = o.hasten(ctx)
			hastened = err == nil
		}
		err = cmp.Or(o.sendDue(ctx), err)
		if err != nil && !failing && ctx.Err() == nil {
			o.logger.ErrorContext(ctx, "users: the owed mail can't be read", "error", err)
		}
		failing = err != nil
	})
}

// flush sends the mail that is due, in the background. It does nothing while Service.Run
// is running, which sends that mail anyway.
func (o *outbox) flush(ctx context.Context) {
	if o.running.Load() > 0 {
		return
	}
	o.background.Go(func() {
		if err := o.sendDue(context.WithoutCancel(ctx)); err != nil {
			o.logger.ErrorContext(ctx, "users: the owed mail can't be read", "error", err)
		}
	})
}

// hasten makes every mail that waits for a retry due now. A process is often
// started because what kept mail from going has been put right.
func (o *outbox) hasten(ctx context.Context) error {
	now := o.db.now()
	for after := mailKey(now, "~"); ; {
		page, err := kindOwedMail.scan(ctx, o.db.store, after, mailScanPage)
		if err != nil || len(page) == 0 {
			return err
		}
		after = page[len(page)-1].Key
		err = o.db.write(ctx, Actor{}, func(t *txn) error {
			for _, found := range page {
				owed, _, err := kindOwedMail.read(t.ctx, t.store, found.Key)
				if err == nil && owed.exists() && !owed.data.Sending {
					err = t.moveMail(&owed, kindOwedMail, now)
				}
				if err != nil {
					return err
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
}

// sendDue starts an attempt for each mail that is due, as slots become free.
func (o *outbox) sendDue(ctx context.Context) error {
	now := o.db.now()
	for after, limit := "", 1; ; limit = mailScanPage { // mostly the first mail already isn't due
		page, err := kindOwedMail.scan(ctx, o.db.store, after, limit)
		if err != nil || len(page) == 0 {
			return err
		}
		for _, owed := range page {
			if owed.data.Due.After(now) {
				return nil
			}
			select {
			case o.retriers <- struct{}{}:
			case <-ctx.Done():
				return ctx.Err()
			}
			after = owed.Key
			o.background.Go(func() {
				defer func() { <-o.retriers }()
				o.retry(ctx, owed.Key)
			})
		}
	}
}

func (o *outbox) retry(ctx context.Context, key string) {
	if _, taken := o.inHand.LoadOrStore(mailID(key), true); taken {
		return
	}
	defer o.inHand.Delete(mailID(key))
	_ = o.limiter.DoUnbounded(ctx, func() error { // it fails only when ctx is done
		// A mail that has been taken is seen through, even if Run is ending.
		ctx := context.WithoutCancel(ctx)
		var mail *outgoingMail
		stored := o.write(ctx, func(t *txn) (err error) {
			mail, err = t.takeMail(key)
			return err
		})
		if stored && mail != nil {
			o.attempt(ctx, *mail)
		}
		return nil
	})
}
