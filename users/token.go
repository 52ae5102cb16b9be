package users

import (
	"context"
	"net/url"
	"time"
)

// mailToken stores a new token for u, to be mailed to an address after the commit.
func (t *txn) mailToken(kind MailKind, u *User, to string) error {
	life, links := t.cfg.Lifetimes, t.cfg.Links
	tokenKind, validFor, page := kindReset, life.Reset, links.ResetPassword
	switch kind {
	case MailInvitation:
		tokenKind, validFor, page = kindInvitation, life.Invitation, links.AcceptInvitation
	case MailVerification:
		tokenKind, validFor, page = kindVerification, life.Verification, links.ConfirmEmail
	}
	token := newToken("")
	t.mails = append(t.mails, Mail{Kind: kind, To: to, User: u.Clone(), Token: token, Link: linkTo(page, token), ValidFor: validFor})
	return t.putCredential(credential{
		Credential: Credential{Kind: tokenKind, Key: tokenKey(token), UserID: u.ID, CreatedAt: t.at, ExpiresAt: t.at.Add(validFor)},
		details:    details{SentTo: to, Replaces: u.Email},
	})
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

// mailTokenIfAllowed is mailToken within the limits.
func (t *txn) mailTokenIfAllowed(kind MailKind, u *User, to string) error {
	if allowed, err := t.mayMail(to); !allowed {
		return err
	}
	return t.mailToken(kind, u, to)
}

// requestToken mails a token to the user that ref names, if they are active and
// wanted says so. It does a write either way, so that the time tells nothing.
func (s *Service) requestToken(ctx context.Context, actor Actor, ref Ref, kind MailKind, wanted func(*User) bool) error {
	if s.cfg.Mailer == nil {
		return errNoMailer()
	}
	if ref.forStore() == (Ref{}) {
		return invalid("login", CodeRequired, "is required")
	}
	return s.write(ctx, actor, func(t *txn) error {
		u, _, err := lookUp(t.ctx, t.tx, ref)
		if err != nil {
			return err
		}
		if u.Status != StatusActive || u.Email == "" || !wanted(&u) {
			_, err := t.mayMail("nobody " + ref.forStore().Login)
			return err
		}
		return t.mailTokenIfAllowed(kind, &u, u.Email)
	})
}

// readToken returns a mailed token of one of the kinds with its user, who must
// be the expected one unless that is the zero Ref.
func readToken(ctx context.Context, r Reader, token Secret, expected Ref, now time.Time, kinds ...string) (credential, User, error) {
	var c credential
	var u User
	var err error
	for i := 0; i < len(kinds) && !c.exists() && err == nil; i++ {
		c, u, err = readCredential(ctx, r, kinds[i], tokenKey(token))
	}
	owner := u
	if err == nil && expected != (Ref{}) {
		owner, _, err = lookUp(ctx, r, expected)
	}
	switch {
	case err != nil:
	case u.Status != StatusActive || owner.ID != u.ID || LoginKey(c.Replaces) != LoginKey(u.Email):
		err = refuse(ErrInvalid, "the link is not valid").because(ErrUnknownToken).
			at("token", CodeInvalid, "is unknown or already used; ask for a new one")
	case c.expiredAt(now):
		err = refuse(ErrInvalid, "the link has expired").because(ErrExpiredToken).
			at("token", CodeInvalid, "has expired; ask for a new one")
	}
	return c, u, err
}
