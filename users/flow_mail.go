package users

import (
	"cmp"
	"context"
	"maps"
	"regexp"
	"time"
)

// A NewMail is one of the host's own mails, for [Service.SendMail].
type NewMail struct {
	// Kind chooses the templates. It is a name in snake case, such as "welcome". A
	// built-in kind is refused.
	Kind MailKind

	// Data becomes [Mail.Data]. It is stored in clear until the mail has gone, so it
	// should hold no secret. Its keys and values may take 64 KiB in all.
	Data map[string]string
}

const maxMailDataBytes = 64 << 10

var mailKindName = regexp.MustCompile(`^[a-z][a-z0-9_]{0,63}$`)

// SendMail sends a user one of the host's own mails, through [Config.Mailer] and
// the same queue as the built-in ones. It returns once the mail is stored. To send
// a mail for a change, such as a welcome, call it from [Config.AfterCommit].
//
// It requires [CapEditUsers]. It fails with [ErrNoMailer], [ErrInvalid] and
// [ErrNotFound], and with [ErrConflict] if the user has no email or is in the trash.
func (s *Service) SendMail(ctx context.Context, actor Actor, ref Ref, mail NewMail) error {
	if err := actor.Require(CapEditUsers); err != nil {
		return err
	}
	if !s.policy.canMail {
		return errNoMailer()
	}
	var f faults
	if !mailKindName.MatchString(string(mail.Kind)) || mail.Kind.isBuiltIn() {
		f.add("kind", CodeInvalid, "must be a name in snake case that no built-in mail has")
	}
	size := 0
	for key, value := range mail.Data {
		size += len(key) + len(value)
	}
	if size > maxMailDataBytes {
		f.add("data", CodeTooLong, "must be at most %d KiB", maxMailDataBytes>>10)
	}
	if len(f) > 0 {
		return f.err()
	}
	return s.db.write(ctx, actor, func(t *txn) error {
		u, err := t.findTarget(ref, CapEditUsers)
		if err != nil {
			return err
		}
		if u.Email == "" || u.Status == StatusTrashed {
			return refuse(ErrConflict, "only a user who has an email and isn't in the trash can be mailed")
		}
		return t.oweMail(Mail{Kind: mail.Kind, To: u.Email, User: u, Data: maps.Clone(mail.Data)}, "")
	})
}

// An OutboxQuery chooses a page of [Service.Outbox].
type OutboxQuery struct {
	_ mayGrow

	Failed  bool   // list the mails that were given up, in place of those that wait
	Cursor  string // the NextCursor of the page before
	PerPage int    // if 0, DefaultPerPage; at most MaxPerPage
}

// An OutboxPage is one page of the mail that has not been delivered.
type OutboxPage struct {
	Items      []UnsentMail
	NextCursor string // empty on the last page

	// Waiting and Failed are the numbers of all such mails, up to [MaxOutboxCount].
	Waiting, Failed int
}

// MaxOutboxCount is the highest count that an [OutboxPage] gives. It stands for that
// many mails or more.
const MaxOutboxCount = 1000

// An UnsentMail is a mail that waits to be sent, or was given up.
type UnsentMail struct {
	_ mayGrow

	Kind      MailKind
	To        string
	UserID    int64
	CreatedAt time.Time

	Attempts int    // how many have failed
	Error    string // the Mailer's error from the last attempt, if any

	NextAttemptAt time.Time // zero while it is being sent, and once it is given up
	FailedAt      time.Time // when it was given up, or zero
}

// Outbox returns a page of the mail that waits to be sent, the next one first, or
// of the mail that was given up in the last week, the oldest first. It
// requires [CapEditUsers], and fails with [ErrInvalid] for a faulty query.
// [UnsentMail.To] and [UnsentMail.Error] are empty without [CapListUsers].
func (s *Service) Outbox(ctx context.Context, actor Actor, q OutboxQuery) (OutboxPage, error) {
	if err := actor.Require(CapEditUsers); err != nil {
		return OutboxPage{}, err
	}
	var f faults
	validatePerPage(&f, q.PerPage)
	if q.Cursor != "" && !mailKeyForm.MatchString(q.Cursor) {
		f.add("cursor", CodeInvalid, "must come from a page of the outbox")
	}
	if len(f) > 0 {
		return OutboxPage{}, f.err()
	}
	listed, size := kindOwedMail, cmp.Or(q.PerPage, DefaultPerPage)
	if q.Failed {
		listed = kindFailedMail
	}
	r := s.db.reader(ctx)
	found, listErr := listed.scan(ctx, r, q.Cursor, size+1)
	waiting, waitingErr := countMail(ctx, r, kindOwedMail)
	failed, failedErr := countMail(ctx, r, kindFailedMail)
	if err := cmp.Or(listErr, waitingErr, failedErr); err != nil {
		return OutboxPage{}, err
	}
	page := OutboxPage{Waiting: waiting, Failed: failed}
	if len(found) > size {
		found, page.NextCursor = found[:size], found[size-1].Key
	}
	for i := range found {
		mail := unsentMail(&found[i])
		if !actor.Can(CapListUsers) {
			mail.To, mail.Error = "", "" // a server's reply often quotes the address
		}
		page.Items = append(page.Items, mail)
	}
	return page, nil
}

var mailKeyForm = regexp.MustCompile(`^[\d.]{21}-\w{26}$`)

func countMail(ctx context.Context, r Reader, k kind[mailData]) (int, error) {
	stored, err := r.Credentials(ctx, CredentialSelection{Kind: string(k), Limit: MaxOutboxCount})
	return len(stored), err
}

func unsentMail(c *credential[mailData]) UnsentMail {
	mail := UnsentMail{Kind: c.data.Kind, To: c.data.To, UserID: c.UserID, CreatedAt: c.CreatedAt, Attempts: c.data.Attempts, Error: c.data.Error}
	switch {
	case c.Kind == string(kindFailedMail):
		mail.FailedAt = c.data.Due
	case !c.data.Sending:
		mail.NextAttemptAt = c.data.Due
	}
	return mail
}
