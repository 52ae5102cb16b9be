package users

import (
	"context"
	"time"
)

// A Mailer writes and delivers the mails of the account flows. Package mail has
// one for SMTP and one that writes to a folder.
type Mailer interface {
	// Send is called after the commit, in the background, and by several
	// goroutines at once. ctx ends after 5 minutes. Its error is logged; retrying
	// is up to the Mailer.
	Send(ctx context.Context, m Mail) error
}

// A Mail has the facts from which a [Mailer] writes to one user.
type Mail struct {
	Kind MailKind
	To   string // the recipient; during a change of email it differs from User.Email
	User User

	// Token is the secret that the mail delivers, if any. Link is the page from
	// [Config.Links] with the token in its query; it is empty if no page is set.
	Token    Secret
	Link     Secret
	ValidFor time.Duration

	NewEmail string // for MailEmailChanged; empty if the address was removed

	// Data has the further facts of some kinds of mail, as each kind's comment says.
	Data map[string]string
}

// A MailKind says why a mail is sent. Later releases may add kinds.
type MailKind string

// The kinds of mail.
const (
	// MailReset has a token for [Service.ConfirmPasswordReset].
	MailReset MailKind = "reset"
	// MailInvitation has such a token for a new account's first password.
	MailInvitation MailKind = "invitation"
	// MailAccountExists has such a token for the owner of an address with which
	// someone has just tried to sign up.
	MailAccountExists MailKind = "account_exists"
	// MailVerification has a token for [Service.ConfirmEmail].
	MailVerification MailKind = "verification"
	// MailEmailChanged tells the old address of a change that was made or asked
	// for. It has no token.
	MailEmailChanged MailKind = "email_changed"
	// MailKeyCreated tells a user that staff made an API key for them. Data has the
	// key's "name", and its "maker".
	MailKeyCreated MailKind = "key_created"
)

// Links are the absolute URLs of the pages that mails link to. The token is added
// to each as the query parameter "token". Package httpapi/web serves such pages,
// and can return their Links.
//
// They are configured, not taken from a request, so that a forged Host header
// can't send a token elsewhere.
type Links struct {
	ResetPassword    string
	AcceptInvitation string // if empty, ResetPassword
	ConfirmEmail     string
}
