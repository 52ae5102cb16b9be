package users

import (
	"context"
	"errors"
	"strings"
	"time"
)

// A Mailer writes and delivers the mails of the account flows. Package mail has
// one for SMTP and one that writes to a folder.
type Mailer interface {
	// Send is called after the commit, in the background, and by several goroutines at
	// once. ctx ends after 5 minutes. An error is logged, and [Service.Run] tries the
	// mail again later, with a new token. Wrap [ErrUndeliverable] in the error to prevent
	// that.
	Send(ctx context.Context, m Mail) error
}

// ErrUndeliverable marks a [Mailer]'s error as permanent, as when the mailbox doesn't
// exist. The mail is then not tried again.
var ErrUndeliverable = errors.New("the mail can't be delivered")

// A Mail has the facts from which a [Mailer] writes to one user.
type Mail struct {
	Kind MailKind
	To   string // the recipient; during a change of email it differs from User.Email
	User User

	// Token is the secret that the mail delivers, if any. Link is the page from
	// [Config.Links] with the token in it; it is empty if no page is set.
	Token    Secret
	Link     Secret
	ValidFor time.Duration

	Code Secret // for MailSignInCode: six digits

	NewEmail string // for MailEmailChanged; empty if the address was removed

	// Data has the further facts of some kinds of mail, as each kind's comment says.
	Data map[string]string

	// AcceptLanguage is the [Client.AcceptLanguage] of the request that caused the mail.
	// Use it to choose a language if User.Locale is empty. It is empty if another user,
	// such as a member of staff, made the request.
	AcceptLanguage string

	SiteName string // [Config.SiteName]

	// NoPasswordSignIn is [Config.NoPasswordSignIn]. If it is set, the mail should not
	// speak of a password: an invitation is then accepted through a provider, and the
	// token of [MailAccountExists] is of no use.
	NoPasswordSignIn bool
}

// A MailKind says why a mail is sent. Later releases may add kinds. Their names will
// have a hyphen, so they can't clash with those of a [NewMail].
type MailKind string

// The kinds of mail.
const (
	// MailReset has a token for [Service.ConfirmPasswordReset].
	MailReset MailKind = "reset"
	// MailInvitation has such a token for a new account's first password.
	MailInvitation MailKind = "invitation"
	// MailAccountExists has such a token for the owner of an address with which
	// someone has just tried to sign up. If User.Unclaimed is set, the token
	// finishes that sign-up, and User has its details.
	MailAccountExists MailKind = "account_exists"
	// MailVerification has a token for [Service.ConfirmEmail].
	MailVerification MailKind = "verification"
	// MailSignInCode has a Code, and a Link that carries it. Either finishes the
	// sign-in, for the client that asked for it.
	MailSignInCode MailKind = "sign_in_code"
)

// The kinds of mail that have no token.
const (
	// MailEmailChanged tells the old address about a change of email. If NewEmail equals
	// User.PendingEmail, the change still awaits confirmation. Otherwise it has been
	// made.
	MailEmailChanged MailKind = "email_changed"
	// MailKeyCreated tells a user that staff made an API key for them. Data has the
	// key's "name", and its "maker".
	MailKeyCreated MailKind = "key_created"
	// MailFactorAdded tells a user of a new second factor. Data has the "factor",
	// which is "totp", "passkey" or "recovery_codes", and a passkey's "name".
	MailFactorAdded MailKind = "factor_added"
	// MailFactorRemoved is like MailFactorAdded. Its "factor" can also be "all", or
	// "password" when an account is left with other ways to sign in.
	MailFactorRemoved MailKind = "factor_removed"
	// MailRecoveryCodeUsed tells a user that one of their recovery codes was used.
	// Data has the number that are "left".
	MailRecoveryCodeUsed MailKind = "recovery_code_used"
	// MailNewSignIn tells a user of a sign-in from a new place. Data has the client's
	// "address" and "user_agent", and the "way" of signing in.
	MailNewSignIn MailKind = "new_sign_in"
	// MailIdentityLinked tells a user that an account at a provider can now sign in
	// to theirs. Data has the label of the "provider", and the "email" there, if any.
	MailIdentityLinked MailKind = "identity_linked"
	// MailIdentityUnlinked is like MailIdentityLinked, for the end of such a link.
	MailIdentityUnlinked MailKind = "identity_unlinked"
)

// Links are the absolute URLs of the pages that mails link to. The token takes the
// place of "{token}", as in "https://example.com/reset/{token}", or else is added
// as the query parameter "token". Package httpapi/web serves such pages, and can
// return their Links.
//
// They are configured, not taken from a request, so that a forged Host header
// can't send a token elsewhere.
type Links struct {
	ResetPassword    string
	AcceptInvitation string // if empty, ResetPassword
	ConfirmEmail     string
	SignInCode       string

	// ProviderCallback is where a provider sends people back to, with "{name}" for
	// the provider's name.
	ProviderCallback string
}

// mailData is a stored mail. It has no secret.
type mailData struct {
	Kind           MailKind          `json:"kind"`
	To             string            `json:"to"`
	User           addressee         `json:"user"`
	NewEmail       string            `json:"new_email,omitempty"`
	Data           map[string]string `json:"data,omitempty"`
	AcceptLanguage string            `json:"languages,omitempty"`

	// TokenKey is the key of the credential that the mail delivers, if any. Each
	// retry moves that credential to a new token.
	TokenKey string `json:"token_key,omitempty"`

	Until    time.Time `json:"until"`             // when it is of no more use
	Due      time.Time `json:"due"`               // of the next attempt, the lease's end, or the giving up
	Sending  bool      `json:"sending,omitempty"` // an instance holds a lease
	Attempts int       `json:"attempts,omitempty"`
	Error    string    `json:"error,omitempty"`
}

// An addressee is what mails say of a user, as it was when the mail was caused.
type addressee struct {
	Username     string `json:"username,omitempty"`
	Name         string `json:"name,omitempty"`
	FirstName    string `json:"first_name,omitempty"`
	LastName     string `json:"last_name,omitempty"`
	Email        string `json:"email,omitempty"`
	PendingEmail string `json:"pending_email,omitempty"`
	Locale       string `json:"locale,omitempty"`
}

// unnamedMaker stands in for the name of a key's maker.
const unnamedMaker = "an administrator"

func mailDataOf(m *Mail) mailData {
	u, data := &m.User, m.Data
	if m.Kind == MailKeyCreated {
		// Erasing the maker wouldn't remove their name from another user's mail.
		data = map[string]string{"name": data["name"], "maker": unnamedMaker}
	}
	return mailData{
		Kind: m.Kind, To: m.To, NewEmail: m.NewEmail, Data: data, AcceptLanguage: m.AcceptLanguage,
		User: addressee{u.Username, u.Name, u.FirstName, u.LastName, u.Email, u.PendingEmail, u.Locale},
	}
}

// mail returns the Mail, without its token, for the user as they are stored now.
func (d *mailData) mail(u User) Mail {
	was := d.User
	u.Username, u.Name, u.FirstName, u.LastName = was.Username, was.Name, was.FirstName, was.LastName
	u.Email, u.PendingEmail, u.Locale = was.Email, was.PendingEmail, was.Locale
	return Mail{Kind: d.Kind, To: d.To, User: u, NewEmail: d.NewEmail, Data: d.Data, AcceptLanguage: d.AcceptLanguage}
}

// mailKey sorts stored mails by time.
func mailKey(due time.Time, id string) string {
	return due.UTC().Format("20060102150405.000000") + "-" + id
}

func mailID(key string) string { return key[strings.LastIndexByte(key, '-')+1:] }

// isBuiltIn lists the names in snake case that hosts can't use. The list must not grow,
// since a host may be using any other: a later built-in kind gets a hyphen in its name.
func (k MailKind) isBuiltIn() bool {
	switch k {
	case MailReset, MailInvitation, MailAccountExists, MailVerification, MailSignInCode, MailEmailChanged, MailKeyCreated,
		MailFactorAdded, MailFactorRemoved, MailRecoveryCodeUsed, MailNewSignIn, MailIdentityLinked, MailIdentityUnlinked:
		return true
	}
	return false
}
