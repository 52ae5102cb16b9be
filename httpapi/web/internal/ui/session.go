package ui

import "github.com/google/uuid"

// HasSession reports whether the visitor is identified by a session, which they can end.
func (v *Visit) HasSession() bool { return v.Actor.SessionID() != uuid.Nil }

// FinishSignedOut takes the result of a call that ends the visitor's session. If the
// call succeeded, it clears the cookie and redirects to sign-in.
func (v *Visit) FinishSignedOut(err error, message Flash) error {
	if err == nil {
		v.ClearCookie(v.W, v.R)
	}
	return v.Finish(err, v.Prefix+"/sign-in", message)
}
