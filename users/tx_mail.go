package users

import (
	"context"
	"errors"
	"net/url"
	"time"

	"github.com/userkit/userkit/users/internal/rate"
	"github.com/userkit/userkit/users/internal/tokens"
)

// mailLink stores a new token for u, to be mailed to an address after the commit.
func (t *txn) mailLink(mailKind MailKind, u *User, to string) error {
	return t.mailLinkData(mailKind, u, linkData{SentTo: to}, false)
}

// mailLinkData is mailLink for a token with data of its own. If limited is set, a
// mail that is over the rate limits is dropped.
func (t *txn) mailLinkData(mailKind MailKind, u *User, data linkData, limited bool) error {
	to := data.SentTo
	if limited {
		if allowed, err := t.mayMail(to); !allowed {
			return err
		}
	}
	data.Replaces = u.Email
	life, links := t.policy.cfg.Lifetimes, t.policy.cfg.Links
	tokenKind, validFor, page := kindReset, life.Reset, links.ResetPassword
	switch mailKind {
	case MailInvitation:
		tokenKind, validFor, page = kindInvitation, life.Invitation, links.AcceptInvitation
	case MailVerification:
		tokenKind, validFor, page = kindVerification, life.Verification, links.ConfirmEmail
	}
	token := Secret(tokens.New(""))
	t.mails = append(t.mails, Mail{Kind: mailKind, To: to, User: u.Clone(), Token: token, Link: linkTo(page, token), ValidFor: validFor})
	c := tokenKind.new(tokens.Key(token), u.ID, t.now, data)
	c.ExpiresAt = t.now.Add(validFor)
	return t.putCredential(c.encoded())
}

func linkTo(page string, token Secret) Secret {
	link, err := url.Parse(page)
	if page == "" || err != nil {
		return ""
	}
	query := link.Query()
	query.Set("token", string(token))
	link.RawQuery = query.Encode()
	return Secret(link.String())
}

// mailLinkWithinLimits is mailLink, unless the mail is over the rate limits.
func (t *txn) mailLinkWithinLimits(mailKind MailKind, u *User, to string) error {
	return t.mailLinkData(mailKind, u, linkData{SentTo: to}, true)
}

// mailNotice sends a mail that has no token. Notices have a rate limit of their
// own, so that a thief can't silence one by first using up the mailbox's resets.
func (t *txn) mailNotice(mail Mail) error {
	if mail.To == "" || !t.policy.canMail {
		return nil
	}
	allowed, err := t.withinMailLimits(t.recipientLimit("notice-to", mail.To))
	if allowed {
		t.mails = append(t.mails, mail)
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
	_, err := t.charge(limits)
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
