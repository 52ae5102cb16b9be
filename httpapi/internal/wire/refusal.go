package wire

import (
	"errors"
	"net/http"

	"github.com/userkit/userkit/users"
)

// Reported marks the error of a sign-in, which the Service has put in the security
// log itself. It returns nil for nil.
func Reported(err error) error {
	if err == nil {
		return nil
	}
	return reported{err}
}

type reported struct{ error }

func (r reported) Unwrap() error { return r.error }

// Report puts a request that was forbidden or throttled in the security log, and
// ignores any other error. route must hold nothing that the client has typed.
func (s *Site) Report(r *http.Request, actor users.Actor, route string, err error) {
	if _, already := errors.AsType[reported](err); !already {
		s.Service.ReportRefusal(r.Context(), actor, r.Method+" "+route, err)
	}
}

// AsForbidden returns users.ErrForbidden for a dialect's own error with status 403, so
// that Report logs it. Other errors pass unchanged.
func AsForbidden(err error, status int) error {
	if status == http.StatusForbidden && users.Explain(err) == nil {
		return users.ErrForbidden
	}
	return err
}

// PointToKeys words users.ErrSecondFactorNeeded for a client that has no way to
// answer a challenge, and leaves the challenge out. Other errors pass unchanged.
func PointToKeys(err error) error {
	if !errors.Is(err, users.ErrSecondFactorNeeded) {
		return err
	}
	return &users.Error{
		Kind: users.ErrForbidden, Reason: users.ErrSecondFactorNeeded,
		Message: "this account has a second factor, so its password alone is not enough; send an API key in its place",
	}
}

// EnrolledCaller is Caller for routes that have nothing to do with enrolling. It
// fails with users.ErrEnrolmentNeeded for somebody who must first add a second
// factor.
func (s *Site) EnrolledCaller(r *http.Request) (users.Actor, error) {
	actor, err := s.Caller(r)
	if actor.MustEnrol() {
		return actor, actor.RequireUser()
	}
	return actor, err
}
