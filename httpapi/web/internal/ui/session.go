package ui

import (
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
