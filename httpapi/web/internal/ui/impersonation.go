package ui

import (
	"cmp"
	"errors"
	"strings"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

// returnCookie keeps the token of a member of staff's own session while they act as
// somebody else. It is sealed with the impersonation's token, so it is of no use once
// the browser has lost that, however it was signed out.
const returnCookie = "userkit_return"

// Impersonate starts acting as a user, and leads to the site's home.
func (v *Visit) Impersonate(ref users.Ref, reason string) error {
	in, err := v.Service.Impersonate(v.Ctx, v.Actor, ref, reason)
	if err != nil {
		return wire.Reported(err)
	}
	for _, token := range v.CookieTokens(v.R) {
		if own, err := v.sessionActor(token); err == nil && own.SessionID() == v.Actor.SessionID() {
			v.SetPageCookie(returnCookie, wire.Sealer{in.Token}.Seal(returnCookie, string(token)), in.Session.ExpiresAt.Sub(in.Session.CreatedAt))
			break
		}
	}
	v.SetCookie(v.W, v.R, in)
	// Browsers would block a redirect to an origin that the policy's form-action lacks.
	if home := v.opts.HomeURL; v.MayReturnTo(home) || strings.HasPrefix(home+"/", v.Root(v.R)+"/") {
		return v.Redirect(home, "")
	}
	return v.Redirect(v.Prefix+"/", "")
}

func (v *Visit) sessionActor(token users.Secret) (users.Actor, error) {
	return v.Service.Authenticate(v.Ctx, v.Anonymous(v.R), users.Proof{Token: token})
}

// returnToken returns the token in the return cookie, or "".
func (v *Visit) returnToken() users.Secret {
	token, _ := wire.Sealer(v.CookieTokens(v.R)).Open(returnCookie, v.Cookie(returnCookie))
	return users.Secret(token)
}

// impersonator returns the actor of the session in the return cookie, if the visitor is
// being impersonated by that user. Otherwise it returns the anonymous actor.
func (v *Visit) impersonator() (users.Actor, error) {
	token := v.returnToken()
	if v.Actor.ImpersonatorID() == 0 || token == "" {
		return users.Actor{}, nil
	}
	own, err := v.sessionActor(token)
	if err == nil && own.ID() == v.Actor.ImpersonatorID() {
		return own, nil
	}
	if errors.Is(err, users.ErrUnauthenticated) {
		err = nil
	}
	return users.Actor{}, err
}

// EndImpersonatorsSession signs out the member of staff who is acting as the visitor, if
// any, so that signing out leaves nobody signed in.
func (v *Visit) EndImpersonatorsSession() error {
	own, err := v.impersonator()
	if err != nil || own.IsAnonymous() {
		return err
	}
	v.ClearPageCookie(returnCookie)
	return v.Service.SignOut(v.Ctx, own)
}

// stopImpersonating is posted by the banner, and gives the browser its own session back.
func (v *Visit) stopImpersonating() error {
	if !v.Posted || v.Actor.ImpersonatorID() == 0 {
		return v.RedirectHome()
	}
	own, err := v.impersonator()
	if err != nil {
		return err
	}
	if own.IsAnonymous() {
		return v.FinishSignedOut(v.Service.SignOut(v.Ctx, v.Actor), "")
	}
	sessions, err := v.Service.Sessions(v.Ctx, own, users.ByID(own.ID()))
	if err = cmp.Or(err, v.Service.SignOut(v.Ctx, v.Actor)); err != nil {
		return err
	}
	for _, session := range sessions {
		if session.Current {
			session.CreatedAt = v.Config.Now() // so that the cookie lasts for the rest of the session
			v.SetCookie(v.W, v.R, users.SignedIn{Token: v.returnToken(), Session: session})
		}
	}
	v.ClearPageCookie(returnCookie)
	if v.routes["/admin/users/{id}"] == nil {
		return v.Redirect(v.Prefix+"/", "")
	}
	return v.Redirect(v.UserPage(v.Actor.ID()), "")
}
