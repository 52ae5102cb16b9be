package console

import "github.com/userkit/userkit/httpapi/web/internal/ui"

const (
	flashNobodyTicked   ui.Flash = "warning-nobody-ticked"
	flashPasswordSet    ui.Flash = "user-password-set"
	flashCreated        ui.Flash = "created"
	flashInvited        ui.Flash = "invited"
	flashTrashed        ui.Flash = "trashed"
	flashRestored       ui.Flash = "restored"
	flashErased         ui.Flash = "erased"
	flashImported       ui.Flash = "imported"
	flashFactorsRemoved ui.Flash = "factors-removed"
	flashSuspended      ui.Flash = "suspended"
	flashLifted         ui.Flash = "lifted"
	flashInvitedAll     ui.Flash = "invited-all"
)

var flashes = map[ui.Flash]string{
	flashNobodyTicked:   ui.Msg("Nothing was done. Tick at least one user first."),
	flashPasswordSet:    ui.Msg("The password is set. The user's sessions and API keys are ended."),
	flashCreated:        ui.Msg("The user is created."),
	flashInvited:        ui.Msg("The invitation is on its way."),
	flashTrashed:        ui.Msg("The user is in the trash."),
	flashRestored:       ui.Msg("The user is restored."),
	flashErased:         ui.Msg("The user is erased."),
	flashImported:       ui.Msg("The import is done: {created} created, {updated} updated, {skipped} skipped."),
	flashFactorsRemoved: ui.Msg("Their second factors are removed."),
	flashSuspended:      ui.Msg("The user is suspended."),
	flashLifted:         ui.Msg("The suspension is lifted."),
	flashInvitedAll:     ui.Msg("{count} invitation is on its way.|{count} invitations are on their way."),
}
