package users

import (
	"context"
	"crypto/rand"
	"errors"
	"math"
	"net/url"
	"strings"
	"time"

	"github.com/userkit/userkit/users/internal/rate"
	"github.com/userkit/userkit/users/internal/tokens"
)

// A mail is stored in the transaction of the change that causes it, and deleted
// once the Mailer has taken it. The record's key starts with the time at which the
// mail is due, so that a scan finds due mail first. To send a mail, an instance
// moves its record a lease's length ahead; of two that try, one finds it gone.
const (
	mailLease      = 30 * time.Second // renewed while the Mailer works
	firstMailWait  = 5 * time.Second  // doubled after each failure
	maxMailWait    = 10 * time.Minute
	noticeLifetime = 3 * day // how long a mail without a token is of use
	failedMailKept = 7 * day
)

// An outgoingMail is a Mail that this instance is to send after the commit.
type outgoingMail struct {
	Mail
	key string // of its record; empty if it has none
}

// mailLink stores a new token for u, to be mailed to an address after the commit.
func (t *txn) mailLink(mailKind MailKind, u *User, to string) error {
	return t.mailLinkData(mailKind, u, linkData{SentTo: to}, false)
}

// mailLinkWithinLimits is mailLink, unless the mail is over the rate limits.
func (t *txn) mailLinkWithinLimits(mailKind MailKind, u *User, to string) error {
	return t.mailLinkData(mailKind, u, linkData{SentTo: to}, true)
}

// mailLinkData is mailLink for a token with data of its own. If limited is set, a
// mail that is over the rate limits is dropped.
func (t *txn) mailLinkData(mailKind MailKind, u *User, data linkData, limited bool) error {
	if limited {
		allowed, err := t.mayMail(data.SentTo)
		if err != nil {
			return err
		}
		if !allowed {
			return t.retryMailNow(mailKind, u.ID, data.SentTo)
		}
	}
	mail, tokenKey, err := t.newLinkMail(mailKind, u, data)
	if err != nil {
		return err
	}
	return t.oweMail(mail, tokenKey)
}

// mailLinkLater is mailLink for one of very many mails. It only stores the mail, so
// that other mail doesn't queue behind it. After the commit, call outbox.flush.
func (t *txn) mailLinkLater(mailKind MailKind, u *User) error {
	mail, tokenKey, err := t.newLinkMail(mailKind, u, linkData{SentTo: u.Email})
	if err != nil {
		return err
	}
	owed := t.newOwedMail(&mail, tokenKey, t.now)
	return t.putCredential(owed.encoded())
}

func (t *txn) newLinkMail(mailKind MailKind, u *User, data linkData) (mail Mail, tokenKey string, err error) {
	data.Replaces = u.Email
	mail = Mail{Kind: mailKind, To: data.SentTo, User: u.Clone()}
	tokenKind, validFor, _ := linkSettings(&t.policy.cfg, mailKind)
	token := tokenKind.new("", u.ID, t.now, data)
	tokenKey, err = t.issueToken(&mail, token.encoded(), validFor)
	return mail, tokenKey, err
}

func linkSettings(cfg *Config, mailKind MailKind) (_ kind[linkData], validFor time.Duration, page string) {
	switch mailKind {
	case MailInvitation:
		return kindInvitation, cfg.Lifetimes.Invitation, cfg.Links.AcceptInvitation
	case MailVerification:
		return kindVerification, cfg.Lifetimes.Verification, cfg.Links.ConfirmEmail
	}
	return kindReset, cfg.Lifetimes.Reset, cfg.Links.ResetPassword
}

// issueToken puts a new token in a mail, stores c under it, and returns c's key.
func (t *txn) issueToken(mail *Mail, c Credential, validFor time.Duration) (string, error) {
	_, _, page := linkSettings(&t.policy.cfg, mail.Kind)
	token := Secret(tokens.New(""))
	mail.Token, mail.Link, mail.ValidFor = token, linkTo(page, token), validFor
	c.Key, c.ExpiresAt = tokens.Key(token), t.now.Add(validFor)
	return c.Key, t.putCredential(c)
}

func linkTo(page string, token Secret) Secret {
	if strings.Contains(page, "{token}") {
		return Secret(strings.ReplaceAll(page, "{token}", url.PathEscape(string(token))))
	}
	link, err := url.Parse(page)
	if page == "" || err != nil {
		return ""
	}
	query := link.Query()
	query.Set("token", string(token))
	link.RawQuery = query.Encode()
	return Secret(link.String())
}

// notify tells a user of something that has happened to their account.
func (t *txn) notify(u *User, mailKind MailKind, data map[string]string) error {
	return t.mailNotice(Mail{Kind: mailKind, To: u.Email, User: u.Clone(), Data: data})
}

// mailNotice sends a mail that has no token. Each kind has a rate limit of its
// own, so that a thief can't silence one by first causing other mails.
func (t *txn) mailNotice(mail Mail) error {
	if mail.To == "" || !t.policy.canMail {
		return nil
	}
	limit := t.recipientLimit("notice-to "+string(mail.Kind), mail.To)
	switch {
	case mail.Kind == MailEmailChanged && mail.User.PendingEmail != "":
		limit = t.recipientLimit("notice-to email_change_asked", mail.To) // asking is cheap, and changes nothing
	case mail.User.EmailVerified:
		limit.Free = timesAtMost(limit.Free, 20) // it is the user's own mailbox, and they must hear of every change
	}
	if allowed, err := t.withinMailLimits(limit); !allowed {
		return err
	}
	return t.oweMail(mail, "")
}

// timesAtMost multiplies a limit, which a host may have set as high as it can.
func timesAtMost(most, factor int) int { return min(most, math.MaxInt/factor) * factor }

// mailUnstored sends a mail without storing it. It is for a sign-in code, which a retry
// could not make again. Only this process can retry such a mail.
func (t *txn) mailUnstored(mail Mail) {
	mail.AcceptLanguage = t.readerLanguages(&mail.User)
	t.mails = append(t.mails, outgoingMail{Mail: mail})
}

// mayMailCode is mayMail for sign-in codes. A code works only in the client that asked
// for it, so each network has its own limit; otherwise a stranger could use up the
// owner's. A further limit covers all networks together, except those that the user has
// signed in from.
func (t *txn) mayMailCode(userID int64, to string) (bool, error) {
	known, err := isKnownNetwork(t.ctx, t.store, userID, t.actor.client.network(), t.now)
	if err != nil {
		return false, err
	}
	limits := perAddress(t.actor, "mail-from", t.policy.cfg.Limits.MailsPerAddress)
	limits = append(limits, t.recipientLimit("code-to "+t.actor.client.counterKey(), to))
	if !known {
		ceiling := t.recipientLimit("codes-to", to)
		ceiling.Free = timesAtMost(ceiling.Free, 4)
		limits = append(limits, ceiling)
	}
	return t.withinMailLimits(limits...)
}

// readerLanguages returns the client's languages, unless somebody else than u is acting.
func (t *txn) readerLanguages(u *User) string {
	if t.actor.ID() != 0 && !t.actor.is(u) {
		return ""
	}
	return t.actor.client.AcceptLanguage
}

// oweMail stores a mail, without its secrets, as leased to this instance.
func (t *txn) oweMail(mail Mail, tokenKey string) error {
	mail.AcceptLanguage = t.readerLanguages(&mail.User)
	owed := t.newOwedMail(&mail, tokenKey, t.now.Add(mailLease))
	owed.data.Sending = true
	t.mails = append(t.mails, outgoingMail{mail, owed.Key})
	return t.putCredential(owed.encoded())
}

func (t *txn) newOwedMail(mail *Mail, tokenKey string, due time.Time) credential[mailData] {
	owed := kindOwedMail.new(mailKey(due, rand.Text()), mail.User.ID, t.now, mailDataOf(mail))
	owed.data.TokenKey, owed.data.Due, owed.data.Until = tokenKey, due, t.now.Add(noticeLifetime)
	if tokenKey != "" {
		owed.data.Until = t.now.Add(mail.ValidFor)
	}
	owed.ExpiresAt = owed.data.Until.Add(failedMailKept)
	return owed
}

// moveMail stores a mail's record under another time, and as the given kind.
func (t *txn) moveMail(owed *credential[mailData], to kind[mailData], due time.Time) error {
	if err := t.deleteCredential(&owed.Credential); err != nil {
		return err
	}
	owed.Kind, owed.Key, owed.data.Due = string(to), mailKey(due, mailID(owed.Key)), due
	if to == kindFailedMail {
		owed.ExpiresAt = t.now.Add(failedMailKept)
	}
	return t.putCredential(owed.encoded())
}

// takeMail leases an owed mail to this instance, and returns it with a new token.
// It returns none if the record is gone or the mail is of no more use.
func (t *txn) takeMail(key string) (*outgoingMail, error) {
	owed, owner, err := kindOwedMail.read(t.ctx, t.store, key)
	if err != nil || !owed.exists() {
		return nil, err
	}
	if !t.now.Before(owed.data.Until) {
		return nil, t.moveMail(&owed, kindFailedMail, t.now)
	}
	mail := owed.data.mail(owner)
	if owed.data.TokenKey != "" {
		tokenKind, validFor, _ := linkSettings(&t.policy.cfg, mail.Kind)
		if mail.Kind == MailVerification && mail.To != owner.Email {
			// A change of email must not take effect once it is no longer shown as pending.
			validFor = owed.data.Until.Sub(t.now).Truncate(time.Minute)
		}
		token, _, err := readCredential(t.ctx, t.store, string(tokenKind), owed.data.TokenKey)
		if err != nil {
			return nil, err
		}
		if token.Kind == "" { // used or ended, which ends its mail too
			return nil, t.deleteCredential(&owed.Credential)
		}
		if err := t.deleteCredential(&token); err != nil {
			return nil, err
		}
		if owed.data.TokenKey, err = t.issueToken(&mail, token, validFor); err != nil {
			return nil, err
		}
	}
	owed.data.Sending = true
	err = t.moveMail(&owed, kindOwedMail, t.now.Add(mailLease))
	return &outgoingMail{mail, owed.Key}, err
}

// renewMailLease returns the record's new key, or "" if the record is gone.
func (t *txn) renewMailLease(key string) (string, error) {
	owed, _, err := kindOwedMail.read(t.ctx, t.store, key)
	if err != nil || !owed.exists() {
		return "", err
	}
	err = t.moveMail(&owed, kindOwedMail, t.now.Add(mailLease))
	return owed.Key, err
}

// deferMail records a failed attempt, and sets the time of the next, if there is one.
func (t *txn) deferMail(key, cause string, permanent bool) error {
	owed, _, err := kindOwedMail.read(t.ctx, t.store, key)
	if err != nil || !owed.exists() {
		return err
	}
	owed.data.Attempts++
	owed.data.Sending, owed.data.Error = false, cause
	due := t.now.Add(mailWait(owed.data.Attempts))
	if permanent || !due.Before(owed.data.Until) {
		return t.moveMail(&owed, kindFailedMail, t.now)
	}
	return t.moveMail(&owed, kindOwedMail, due)
}

func mailWait(failures int) time.Duration {
	return min(firstMailWait<<min(failures-1, 16), maxMailWait)
}

// retryMailNow sends the newest mail of a kind that is waiting for a retry. It
// stands in for a new one that is over the limits, so that mails which never
// arrived don't lock their recipient out.
func (t *txn) retryMailNow(mailKind MailKind, userID int64, to string) error {
	owed, err := kindOwedMail.list(t.ctx, t.store, userID)
	var newest credential[mailData]
	for _, c := range owed {
		if c.data.Kind == mailKind && c.data.To == to && !c.data.Sending && !c.CreatedAt.Before(newest.CreatedAt) {
			newest = c
		}
	}
	if err != nil || !newest.exists() {
		return err
	}
	mail, err := t.takeMail(newest.Key)
	if mail != nil {
		t.mails = append(t.mails, *mail)
	}
	return err
}

// mayMail counts a mail against the rate limits. One that is over them is dropped
// without an error, because an error would tell the caller that the address is known.
func (t *txn) mayMail(to string) (bool, error) {
	fromAddress := perAddress(t.actor, "mail-from", t.policy.cfg.Limits.MailsPerAddress)
	return t.withinMailLimits(append(fromAddress, t.recipientLimit("mail-to", to))...)
}

func (t *txn) recipientLimit(what, to string) rate.Limit {
	return rate.Hourly(what+" "+tokens.Key(LoginKey(to)), t.policy.cfg.Limits.MailsPerRecipient)
}

func (t *txn) withinMailLimits(limits ...rate.Limit) (bool, error) {
	if t.actor.Can(CapEditUsers) {
		return true, nil
	}
	err := t.charge(limits)
	if errors.Is(err, ErrThrottled) {
		t.logger.InfoContext(t.ctx, "users: a mail was dropped by the rate limit")
		return false, nil
	}
	return err == nil, err
}

// readLink returns a mailed token of one of the kinds, with its user. That must be
// the expected user, unless expected is the zero Ref.
func readLink(ctx context.Context, r Reader, token Secret, expected Ref, now time.Time, kinds ...kind[linkData]) (credential[linkData], User, error) {
	var c credential[linkData]
	var u User
	var err error
	for i := 0; i < len(kinds) && !c.exists() && err == nil; i++ {
		c, u, err = kinds[i].read(ctx, r, tokens.Key(token))
	}
	owner := u
	if err == nil && expected != (Ref{}) {
		owner, _, err = lookUp(ctx, r, expected)
	}
	switch {
	case err != nil:
	case u.Status != StatusActive || owner.ID != u.ID || LoginKey(c.data.Replaces) != LoginKey(u.Email):
		err = refuse(ErrInvalid, "the link is not valid").because(ErrUnknownToken).
			at("token", CodeInvalid, "is unknown or already used; ask for a new one")
	case c.expiredAt(now):
		err = refuse(ErrInvalid, "the link has expired").because(ErrExpiredToken).
			at("token", CodeInvalid, "has expired; ask for a new one")
	}
	return c, u, err
}
