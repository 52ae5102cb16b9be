package account

import (
	"cmp"
	"errors"
	"net/http"
	"net/url"
	"slices"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/httpapi/web/internal/ui"
	"github.com/userkit/userkit/users"
)

// providerLinks returns a link that starts a round trip for each provider. They can't
// be forms, since the policy would forbid a form's redirect to another site.
func providerLinks(v *ui.Visit, query url.Values, offered func(users.Provider) bool) (links []ui.Link) {
	for _, provider := range v.Config.Providers {
		if offered == nil || offered(provider) {
			links = append(links, ui.Link{Label: provider.Label, URL: ui.WithQuery(v.Prefix+"/providers/"+provider.Name+"/start", query)})
		}
	}
	return links
}

// linkedTo returns a test for the providers at which a user has an identity.
func linkedTo(identities []users.Identity) func(users.Provider) bool {
	return func(provider users.Provider) bool {
		return slices.ContainsFunc(identities, func(identity users.Identity) bool { return identity.Provider == provider.Name })
	}
}

// A trip is a round trip to the provider that the path names.
type trip struct {
	provider users.Provider
	next     string
	link     bool // it adds an identity to the visitor, and signs nobody in
}

// withTrip serves a page about the provider that the path names.
func withTrip(serve func(*ui.Visit, trip) error) func(*ui.Visit) error {
	return func(v *ui.Visit) error {
		for _, provider := range v.Config.Providers {
			if provider.Name == v.R.PathValue("name") {
				return serve(v, trip{provider: provider})
			}
		}
		return v.NotFound()
	}
}

// invitedCookie marks a trip that began at a mailed link. If it fails, the page offers no
// "Try again", since a trip without the link's token would create a second account.
const invitedCookie = "userkit_invited"

func startTrip(v *ui.Visit, t trip) error {
	t.next, t.link = returnAddress(v), v.Query("link") == "true"
	if t.link && v.Actor.IsAnonymous() {
		return v.Redirect(ui.SignInAddress(v.Prefix, v.Prefix+"/security"), "")
	}
	if t.link {
		t.next = cmp.Or(t.next, v.Prefix+"/security?linked=1") // the trip may end at the API, which shows no message
	}
	invitation := v.Query("invitation")
	if v.ClearPageCookie(invitedCookie); invitation != "" {
		v.SetPageCookie(invitedCookie, "1", challengeCookieAge)
	}
	address, err := v.BeginProvider(v.W, v.R, v.Actor, users.ProviderStart{
		Provider: t.provider.Name, Next: t.next, Link: t.link, Fresh: v.Query("fresh") == "true", Invitation: users.Secret(invitation),
	})
	if invitation != "" && isDeadLink(err) {
		return deadLink(v, err)
	}
	if err != nil {
		return t.refused(v, err)
	}
	return v.Redirect(address, "")
}

func finishTrip(v *ui.Visit, t trip) error {
	if v.R.Method == http.MethodHead { // a link checker must not use up the trip
		return nil
	}
	result, err := v.FinishProvider(v.W, v.R, v.Actor, t.provider.Name)
	t.next, t.link = allowedAddress(v, result.Next), result.Link
	switch {
	case err != nil:
		return t.refused(v, err)
	case t.link:
		return redirectOnward(v, t.next, "")
	case result.Created:
		return enterSite(v, result.Actor, t.next, flashSignedUp)
	}
	return enterSite(v, result.Actor, t.next, "")
}

// takeOverTrip goes on with a round trip that came back to the API, and that needs a page.
func takeOverTrip(v *ui.Visit, t trip) error {
	outcome, found := v.TakeOutcome(v.W, v.R)
	if !found {
		return v.Redirect(v.Prefix+"/sign-in", "")
	}
	t.next, t.link = outcome.Next, outcome.Link
	// A sibling site could plant the signed outcome of a trip of its own, whose message
	// may quote its input. A suspension's is safe to show, since staff wrote it.
	refusal := *outcome.Refusal
	if refusal.Reason != users.ErrSuspended {
		refusal.Message = ui.Msg("that was refused")
	}
	if refusal.Reason != users.ErrSignUpIncomplete {
		refusal.Fields = nil
	}
	return t.refused(v, wire.Reported(&refusal))
}

// refused leads to the step that is still missing, or says what went wrong and what to do.
func (t trip) refused(v *ui.Visit, err error) error {
	switch refusal := users.Explain(err); {
	case errors.Is(err, users.ErrSecondFactorNeeded):
		return askSecondFactor(v, refusal.Challenge, refusal.Factors, t.next)
	case errors.Is(err, users.ErrSignUpIncomplete):
		held := url.Values{"challenge": {string(refusal.Challenge)}}
		if slices.ContainsFunc(refusal.Fields, func(fault users.FieldError) bool { return fault.Field == "email" }) {
			held.Set("email", "refused")
		}
		holdInCookie(v, providerSignUpCookie, held, challengeCookieAge)
		return v.Redirect(onward(v, "/providers/"+t.provider.Name+"/sign-up", t.next), "")
	case errors.Is(err, users.ErrUnverified) && v.MayOpen("/check-mail"):
		markBrowser(v, t.provider.Name, t.next)
		return v.Redirect(v.Prefix+"/check-mail?for=sign-up", "")
	case v.NeedsToReauthenticate(err):
		// Not straight back to the provider: the policy forbids that after a form.
		return v.Redirect(onward(v, ui.ReauthenticatePath, ui.RetryAddress(v.Prefix+"/security", nil)), "")
	}
	refusal, status := v.Refusal(err)
	title, advice, retry := t.explain(v, refusal)
	p := &ui.Page{Name: "provider-failed", Title: title, Data: advice, Links: map[string]string{"sign_in": ui.SignInAddress(v.Prefix, t.next)}}
	query := url.Values{"next": {t.next}}
	if t.link {
		p.Links["security"] = v.Prefix + "/security"
		query.Set("link", "true")
	}
	if retry && v.Query("invitation") == "" && v.Cookie(invitedCookie) == "" {
		p.Links["retry"] = ui.WithQuery(v.Prefix+"/providers/"+t.provider.Name+"/start", query)
	}
	v.Status = status
	return v.Render(p)
}

// explain returns the texts of the failure page, and whether trying again could help.
func (t trip) explain(v *ui.Visit, refusal *users.Error) (title, advice string, retry bool) {
	name := t.provider.Label
	switch {
	case errors.Is(refusal, users.ErrProviderRefused):
		return v.T("{provider} didn't confirm who you are", name), v.T("The request was cancelled or declined there. Nothing has changed."), true
	case errors.Is(refusal, users.ErrProviderFailed):
		return v.T("{provider} can't be reached", name), v.T("Try again in a few minutes, or sign in another way."), true
	case errors.Is(refusal, users.ErrLinkNeeded):
		return v.T("You already have an account"),
			v.T("Sign in your usual way, and then link {provider} on your security page.", name), false
	case errors.Is(refusal, users.ErrNotAdmitted):
		return v.T("This account can't be used here"), v.T("Try another account at {provider}, or ask an administrator for an invitation.", name), true
	case errors.Is(refusal, users.ErrIdentityTaken):
		return v.T("This account can't be used here"), v.T("That account at {provider} is linked to another user.", name), false
	case errors.Is(refusal, users.ErrDisabled):
		return v.T("This account can't be used here"), v.T("It has been disabled. Ask an administrator."), false
	case errors.Is(refusal, users.ErrSuspended):
		return v.T("This account can't be used here"), v.Describe(refusal), false
	case isDeadLink(refusal) || errors.Is(refusal, users.ErrUnauthenticated):
		return v.T("That didn't work"), v.T("It took too long, or was begun in another browser. Please start again."), true
	}
	return v.T("That didn't work"), v.Describe(refusal), !errors.Is(refusal, users.ErrForbidden)
}

// providerSignUpCookie holds the challenge of a newcomer who has a form to fill in.
const providerSignUpCookie = "userkit_newcomer"

// finishProviderSignUp asks a newcomer for what the provider didn't supply.
func finishProviderSignUp(v *ui.Visit, t trip) error {
	t.next = returnAddress(v)
	held := heldInCookie(v, providerSignUpCookie)
	challenge := users.Secret(held.Get("challenge"))
	suggested, err := v.Service.ProviderSignUpDefaults(v.Ctx, v.Actor, challenge)
	if err != nil {
		return t.refused(v, err)
	}
	f := signUpForm(v, &suggested)
	if suggested.Email != "" && !held.Has("email") {
		f.Field("email").Type = "static" // the Service may insist on the provider's
	}
	p := &ui.Page{Name: "provider-sign-up", Title: v.T("Create your account"), Form: f, Data: t.provider.Label, Links: signInLinks(v)}
	f.OnSubmit = func() error {
		result, err := v.Service.FinishProviderSignUp(v.Ctx, v.Actor, challenge, postedRegistration(v, suggested))
		if emailIsTaken(err) && f.Field("email") == nil {
			return t.refused(v, wire.Reported(users.ErrLinkNeeded))
		}
		if emailIsTaken(err) {
			p.Warning = v.T("Sign in your usual way, and then link {provider} on your security page.", t.provider.Label)
		}
		if _, inInput := errors.AsType[users.FieldError](err); inInput {
			return wire.Reported(err)
		}
		if err != nil {
			return t.refused(v, wire.Reported(err))
		}
		v.ClearPageCookie(providerSignUpCookie)
		return continueSignIn(v, result.SignedIn, nil, t.next, flashSignedUp)
	}
	return v.Show(p)
}

func emailIsTaken(err error) bool {
	refusal := users.Explain(err)
	return refusal != nil && slices.ContainsFunc(refusal.Fields, func(fault users.FieldError) bool {
		return fault.Field == "email" && fault.Code == users.CodeTaken
	})
}
