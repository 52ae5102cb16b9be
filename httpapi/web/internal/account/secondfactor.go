package account

import (
	"errors"
	"net/url"
	"strings"
	"time"

	"github.com/userkit/userkit/httpapi/web/internal/ui"
	"github.com/userkit/userkit/users"
)

// secondFactorCookie holds the challenge of a half-finished sign-in, which must stay
// out of URLs, and the factors that can answer it.
const secondFactorCookie = "userkit_challenge"

// challengeCookieAge outlasts every challenge. The Service decides when one is dead.
const challengeCookieAge = time.Hour

func askSecondFactor(v *ui.Visit, challenge users.Secret, factors []users.Way, next string) error {
	held := url.Values{"challenge": {string(challenge)}}
	for _, factor := range factors {
		held.Set(string(factor), "1")
	}
	holdInCookie(v, secondFactorCookie, held, challengeCookieAge)
	return v.Redirect(onward(v, "/second-factor", next), "")
}

// holdInCookie leaves out a return address that is too long for a cookie.
func holdInCookie(v *ui.Visit, name string, held url.Values, age time.Duration) {
	if len(held.Encode()) > ui.MaxCookieValue {
		held.Del("next")
	}
	v.SetPageCookie(name, held.Encode(), age)
}

func heldInCookie(v *ui.Visit, name string) url.Values {
	held, _ := url.ParseQuery(v.Cookie(name)) // a damaged cookie holds no challenge
	return held
}

func secondFactor(v *ui.Visit) error {
	held, next := heldInCookie(v, secondFactorCookie), returnAddress(v)
	challenge := users.Secret(held.Get("challenge"))
	if challenge == "" {
		return startAgain(v, next)
	}
	p := &ui.Page{Name: "second-factor", Title: v.T("One more step"), Links: signInLinks(v), Forms: map[string]*ui.Form{}}
	hasApp, hasPasskey := held.Has(string(users.WayTOTP)), held.Has(string(users.WayPasskey)) && v.Config.Passkeys != nil
	recovering := v.Param("with") == string(users.WayRecoveryCode) || !hasApp && !hasPasskey
	hidden := map[string]string{"next": next}
	code := codeField(v, v.T("The six digits that your authenticator app shows."))
	if recovering {
		hidden["with"] = string(users.WayRecoveryCode)
		code = &ui.Field{
			Name: "code", Label: v.T("Recovery code"), Hint: v.T("One of the codes that you saved. Each works once."),
			Autocomplete: "off", Required: true, Autofocus: true, Verbatim: true,
		}
	}
	if recovering || hasApp {
		p.Form = codeForm(v, code, challenge, next)
		p.Form.Hidden = hidden
	}
	if hasPasskey && !recovering {
		addPasskeySignIn(v, p, challenge, v.T("Use a passkey"))
	}
	switch {
	case recovering && (hasApp || hasPasskey):
		p.Links["usual_factor"] = onward(v, "/second-factor", next)
	case !recovering && held.Has(string(users.WayRecoveryCode)):
		p.Links["recovery_code"] = ui.WithQuery(v.Path(), url.Values{"next": {next}, "with": {string(users.WayRecoveryCode)}})
	}
	return v.Show(p)
}

func codeField(v *ui.Visit, hint string) *ui.Field {
	return &ui.Field{Name: "code", Label: v.T("Code"), Hint: hint, Autocomplete: "one-time-code", Required: true, Autofocus: true, Digits: true}
}

// codeForm answers a challenge with a code of any kind.
func codeForm(v *ui.Visit, code *ui.Field, challenge users.Secret, next string) *ui.Form {
	return &ui.Form{Submit: v.T("Continue"), Fields: []*ui.Field{code}, OnSubmit: func() error {
		code.Value = ""
		if strings.TrimSpace(v.Text("code")) == "" {
			return ui.InvalidField("code", ui.Msg("is required"))
		}
		err := signInWith(v, users.Proof{Challenge: challenge, Code: v.Secret("code")}, next, "")
		if errors.Is(err, users.ErrDeadChallenge) {
			return startAgain(v, next)
		}
		return err
	}}
}

// startAgain leads back to the first step of a sign-in that can't be finished.
func startAgain(v *ui.Visit, next string) error {
	v.ClearPageCookie(secondFactorCookie)
	if hasAccount(v) && ui.CanReauthenticate(v.Actor) {
		return v.Redirect(onward(v, ui.ReauthenticatePath, next), flashTooLate)
	}
	return v.Redirect(ui.SignInAddress(v.Prefix, next), flashTooLate)
}
