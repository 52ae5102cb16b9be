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

// retryParam marks the way back to a page whose form was refused for want of a recent sign-in.
const retryParam = "retry"

// RetryAddress is the way back to a page, which then asks the visitor to repeat what they did.
func RetryAddress(page string, query url.Values) string {
	kept := url.Values{retryParam: {"1"}}
	maps.Copy(kept, query)
	kept.Del("form")
	return WithQuery(page, kept)
}

// CanReauthenticate reports whether signing in again would make an actor's sign-in
// recent. Guests have no way to, and the host's own sign-in is not ours to repeat.
func CanReauthenticate(actor users.Actor) bool {
	return actor.SessionID() != uuid.Nil && !actor.User().Guest && actor.ImpersonatorID() == 0
}

// askToReauthenticate redirects, if err is for want of a recent sign-in that the visitor
// can supply. It reports whether it did.
func (v *Visit) askToReauthenticate(err error) bool {
	if !errors.Is(err, users.ErrReauthNeeded) || !CanReauthenticate(v.Actor) {
		return false
	}
	back := v.PathAndQuery()
	if v.Posted {
		query := v.R.URL.Query()
		query.Set("next", v.Param("next"))
		back = RetryAddress(v.Path(), query)
	}
	SeeOther(v.W, WithQuery(v.Prefix+ReauthenticatePath, url.Values{"next": {back}}))
	return true
}
