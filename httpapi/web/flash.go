package web

import (
	"fmt"

	"github.com/userkit/userkit/usercsv"
)

const flashCookie = "userkit_flash"

// A flash names the message for the page behind a redirect. The cookie holds only
// that name, so that nobody who can plant one can make the site say their words.
type flash string

const (
	flashSaved          flash = "saved"
	flashUnchanged      flash = "unchanged"
	flashSignedOut      flash = "signed-out"
	flashSignedUp       flash = "signed-up"
	flashPasswordSet    flash = "password-set"
	flashPasswordOwn    flash = "password-own"
	flashPasswordOther  flash = "password-other"
	flashEmailPending   flash = "email-pending"
	flashEmailConfirmed flash = "email-confirmed"
	flashMailed         flash = "mailed"
	flashSessionEnded   flash = "session-ended"
	flashSessionsEnded  flash = "sessions-ended"
	flashKeyRevoked     flash = "key-revoked"
	flashAccountDeleted flash = "account-deleted"
	flashCreated        flash = "created"
	flashInvited        flash = "invited"
	flashTrashed        flash = "trashed"
	flashRestored       flash = "restored"
	flashErased         flash = "erased"
)

var flashTexts = map[flash]string{
	flashSaved:          "Your changes are saved.",
	flashUnchanged:      "There was nothing to change.",
	flashSignedOut:      "You are signed out.",
	flashSignedUp:       "Welcome. Your account is ready.",
	flashPasswordSet:    "Your password is set. Sign in with it now.",
	flashPasswordOwn:    "Your password is changed, and your other sessions are ended.",
	flashPasswordOther:  "The password is set. The user's sessions and API keys are ended.",
	flashEmailPending:   "Open the link that was mailed to the new address. Until then, the old one stays.",
	flashEmailConfirmed: "Your email is confirmed.",
	flashMailed:         "The link is on its way.",
	flashSessionEnded:   "The session is ended.",
	flashSessionsEnded:  "All sessions are ended.",
	flashKeyRevoked:     "The key is revoked.",
	flashAccountDeleted: "Your account is deleted.",
	flashCreated:        "The user is created.",
	flashInvited:        "The invitation is on its way.",
	flashTrashed:        "The user is in the trash.",
	flashRestored:       "The user is restored.",
	flashErased:         "The user is erased.",
}

const importedFormat = "imported-%d-%d-%d"

func flashImported(report *usercsv.Report) flash {
	return flash(fmt.Sprintf(importedFormat, report.Created, report.Updated, report.Skipped))
}

func (f flash) text() string {
	var created, updated, skipped int
	if _, err := fmt.Sscanf(string(f), importedFormat, &created, &updated, &skipped); err == nil {
		return fmt.Sprintf("The import is done: %s created, %s updated, %s skipped.", number(created), number(updated), number(skipped))
	}
	return flashTexts[f]
}

// takeFlash returns the message that waits, once.
func (v *visit) takeFlash() string {
	waiting := v.cookie(flashCookie)
	if waiting != "" {
		v.setCookie(flashCookie, "", -1)
	}
	return flash(waiting).text()
}
