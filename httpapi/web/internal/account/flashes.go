package account

import "github.com/userkit/userkit/httpapi/web/internal/ui"

const (
	flashSignedOut            ui.Flash = "signed-out"
	flashSignedUp             ui.Flash = "signed-up"
	flashPasswordSet          ui.Flash = "password-set"
	flashPasswordChanged      ui.Flash = "password-changed"
	flashEmailConfirmed       ui.Flash = "email-confirmed"
	flashTooLate              ui.Flash = "warning-too-late"
	flashPasskeyAdded         ui.Flash = "passkey-added"
	flashPasskeyRemoved       ui.Flash = "passkey-removed"
	flashPasswordRemoved      ui.Flash = "password-removed"
	flashAuthenticatorAdded   ui.Flash = "authenticator-added"
	flashAuthenticatorRemoved ui.Flash = "authenticator-removed"
	flashOtherSessionsEnded   ui.Flash = "other-sessions-ended"
)

var flashes = map[ui.Flash]string{
	flashSignedOut:            ui.Msg("You are signed out."),
	flashSignedUp:             ui.Msg("Welcome. Your account is ready."),
	flashPasswordSet:          ui.Msg("Your password is set. Sign in with it now."),
	flashPasswordChanged:      ui.Msg("Your password is changed, and your other sessions are ended."),
	flashEmailConfirmed:       ui.Msg("Your email is confirmed."),
	flashTooLate:              ui.Msg("That took too long. Please start again."),
	flashPasskeyAdded:         ui.Msg("The passkey is added."),
	flashPasskeyRemoved:       ui.Msg("The passkey is removed."),
	flashPasswordRemoved:      ui.Msg("Your password is removed."),
	flashAuthenticatorAdded:   ui.Msg("The authenticator app is turned on."),
	flashAuthenticatorRemoved: ui.Msg("The authenticator app is turned off."),
	flashOtherSessionsEnded:   ui.Msg("Your other sessions are ended."),
}
