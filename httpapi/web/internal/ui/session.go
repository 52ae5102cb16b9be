package ui

import (
	"errors"
	"maps"
	"net/url"

	"github.com/google/uuid"

	"github.com/userkit/userkit/users"
)

// HasSession reports whether the visitor is identified by a session, which they can end.
func (v *Visit) HasSession() bool { return v.Actor.SessionID() != uuid.Nil }

// FinishSignedOut takes the result of a call that ends the visitor's session. If the
// call succeeded, it ends any other session in the browser's cookies, clears them, and
// redirects to sign-in.
func (v *Visit) FinishSignedOut(err error, message Flash) error {
	if err == nil {
		err = v.SignOut(v.W, v.R, users.Actor{})
	}
	return v.Finish(err, v.Prefix+"/sign-in", message)
}

// The pages that other pages, and the middleware, send people to.
const (
	ReauthenticatePath = "/reauthenticate"
	EnrolPath          = "/enrol"
)

// retryParam is in the URL of a page that the visitor returns to after signing in again,
// because its form needed a recent sign-in.
const retryParam = "retry"

// RetryAddress is the way back to a page, which then asks the visitor to repeat what they did.
func RetryAddress(page string, query url.Values) string {
	kept := url.Values{retryParam: {"1"}}
	maps.Copy(kept, query)
	kept.Del("form")
	return WithQuery(page, kept)
}

// CanReauthenticate reports whether an actor can sign in again on these pages. Guests and
// impersonators can't, and neither can an actor who has no session, such as an API key.
func CanReauthenticate(actor users.Actor) bool {
	return actor.SessionID() != uuid.Nil && !actor.User().Guest && actor.ImpersonatorID() == 0
}

// NeedsToReauthenticate reports whether err is a refusal that the visitor can overcome
// by signing in again.
func (v *Visit) NeedsToReauthenticate(err error) bool {
	return errors.Is(err, users.ErrReauthNeeded) && CanReauthenticate(v.Actor)
}

// askToReauthenticate redirects to the page for that, which then leads back here.
func (v *Visit) askToReauthenticate() {
	back := v.PathAndQuery()
	if v.Posted {
		query := v.R.URL.Query()
		query.Set("next", v.Param("next"))
		back = RetryAddress(v.Path(), query)
	}
	SeeOther(v.W, WithQuery(v.Prefix+ReauthenticatePath, url.Values{"next": {back}}))
}
