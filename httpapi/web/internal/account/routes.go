// Package account serves the pages on which people sign in, sign up, follow mailed
// links and manage their own account.
package account

import (
	"github.com/userkit/userkit/httpapi/web/internal/ui"
	"github.com/userkit/userkit/httpapi/web/internal/userform"
	"github.com/userkit/userkit/users"
)

// Section returns the account pages that a configuration has a use for.
func Section(config users.Config) ui.Section {
	noMail := config.Mailer == nil
	return ui.Section{Menu: menu, Flashes: flashes, Routes: []ui.Route{
		{Pattern: "/sign-in", Serve: signIn, Public: true},
		{Pattern: "/second-factor", Serve: secondFactor, Public: true},
		{Pattern: "/request-code", Serve: requestCode, Public: true, Disabled: !config.SignInCodes},
		{Pattern: "/sign-in-code", Serve: enterMailedCode, Public: true, TokenInURL: true, Disabled: !config.SignInCodes},
		{Pattern: ui.ReauthenticatePath, Serve: reauthenticate, BeforeEnrolment: true},
		{Pattern: ui.EnrolPath, Serve: enrol, BeforeEnrolment: true},
		{Pattern: "/authenticator", Serve: setUpAuthenticator, BeforeEnrolment: true, Disabled: !offersTOTP(&config)},
		{Pattern: "/providers/{name}/start", Serve: withTrip(startTrip), Public: true, TokenInURL: true},
		{Pattern: "/providers/{name}/callback", Serve: withTrip(finishTrip), Public: true, TokenInURL: true, ProviderCallback: true},
		{Pattern: "/providers/{name}/finish", Serve: withTrip(takeOverTrip), Public: true},
		{Pattern: "/providers/{name}/sign-up", Serve: withTrip(finishProviderSignUp), Public: true},
		{Pattern: "/sign-out", Serve: signOut, Public: true},
		{Pattern: "/sign-up", Serve: signUp, Public: true, Disabled: !config.OpenRegistration || config.NoPasswordSignIn},
		{Pattern: "/forgot-password", Serve: forgotPassword, Public: true, Disabled: noMail || config.NoPasswordSignIn},
		{Pattern: "/resend-confirmation", Serve: resendConfirmation, Public: true, Disabled: noMail},
		{Pattern: "/check-mail", Serve: checkMail, Public: true, Disabled: noMail},
		{Pattern: "/reset-password", Serve: resetPassword, Public: true, TokenInURL: true, Disabled: config.NoPasswordSignIn},
		{Pattern: "/accept-invitation", Serve: acceptInvitation, Public: true, TokenInURL: true},
		{Pattern: "/confirm-email", Serve: confirmEmail, Public: true, TokenInURL: true},
		{Pattern: "/profile", Serve: editProfile, MaxUpload: userform.MaxAvatarBody},
		{Pattern: "/security", Serve: security},
		{Pattern: "/sessions", Serve: sessions},
		{Pattern: "/keys", Serve: keys},
		{Pattern: "/data", Serve: func(v *ui.Visit) error { return userform.SendPersonalData(v, v.Self()) }},
		{Pattern: "/delete-account", Serve: deleteAccount, Disabled: !config.SelfDelete},
	}}
}

func menu(v *ui.Visit) ui.Menu {
	items := []ui.Link{
		{Label: v.T("Profile"), URL: "/profile", Icon: "person"},
		{Label: securityTitle(v), URL: "/security", Icon: "lock"},
		{Label: v.T("Sessions"), URL: "/sessions", Icon: "screen"},
		{Label: v.T("API keys"), URL: "/keys", Icon: "key"},
	}
	if v.Actor.ImpersonatorID() != 0 {
		items = items[:2] // an impersonator can't reach credentials
	}
	return ui.Menu{Title: v.T("Your account"), Items: items}
}
