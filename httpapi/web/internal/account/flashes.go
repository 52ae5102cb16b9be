package account

import "github.com/userkit/userkit/httpapi/web/internal/ui"

const (
	flashSignedOut       ui.Flash = "signed-out"
	flashSignedUp        ui.Flash = "signed-up"
	flashPasswordSet     ui.Flash = "password-set"
	flashPasswordChanged ui.Flash = "password-changed"
	flashEmailConfirmed  ui.Flash = "email-confirmed"
)

var flashes = map[ui.Flash]string{
	flashSignedOut:       ui.Msg("You are signed out."),
	flashSignedUp:        ui.Msg("Welcome. Your account is ready."),
	flashPasswordSet:     ui.Msg("Your password is set. Sign in with it now."),
	flashPasswordChanged: ui.Msg("Your password is changed, and your other sessions are ended."),
	flashEmailConfirmed:  ui.Msg("Your email is confirmed."),
}
