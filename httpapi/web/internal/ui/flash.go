package ui

import (
	"fmt"
)

const flashCookie = "userkit_flash"

// A Flash names a message to show on the page after a redirect. The cookie holds only
// that name, so that somebody who can plant a cookie can't put text on the page.
type Flash string

// The messages.
const (
	FlashSaved          Flash = "saved"
	FlashUnchanged      Flash = "unchanged"
	FlashSignedOut      Flash = "signed-out"
	FlashSignedUp       Flash = "signed-up"
	FlashPasswordSet    Flash = "password-set"
	FlashPasswordOwn    Flash = "password-own"
	FlashPasswordOther  Flash = "password-other"
	FlashEmailPending   Flash = "email-pending"
	FlashEmailConfirmed Flash = "email-confirmed"
	FlashMailed         Flash = "mailed"
	FlashSessionEnded   Flash = "session-ended"
	FlashSessionsEnded  Flash = "sessions-ended"
	FlashKeyRevoked     Flash = "key-revoked"
	FlashAccountDeleted Flash = "account-deleted"
	FlashCreated        Flash = "created"
	FlashInvited        Flash = "invited"
	FlashTrashed        Flash = "trashed"
	FlashRestored       Flash = "restored"
	FlashErased         Flash = "erased"
)

var flashTexts = map[Flash]string{
	FlashSaved:          "Your changes are saved.",
	FlashUnchanged:      "There was nothing to change.",
	FlashSignedOut:      "You are signed out.",
	FlashSignedUp:       "Welcome. Your account is ready.",
	FlashPasswordSet:    "Your password is set. Sign in with it now.",
	FlashPasswordOwn:    "Your password is changed, and your other sessions are ended.",
	FlashPasswordOther:  "The password is set. The user's sessions and API keys are ended.",
	FlashEmailPending:   "Open the link that was mailed to the new address. Until then, the old one stays.",
	FlashEmailConfirmed: "Your email is confirmed.",
	FlashMailed:         "The link is on its way.",
	FlashSessionEnded:   "The session is ended.",
	FlashSessionsEnded:  "All sessions are ended.",
	FlashKeyRevoked:     "The key is revoked.",
	FlashAccountDeleted: "Your account is deleted.",
	FlashCreated:        "The user is created.",
	FlashInvited:        "The invitation is on its way.",
	FlashTrashed:        "The user is in the trash.",
	FlashRestored:       "The user is restored.",
	FlashErased:         "The user is erased.",
}

const importedFormat = "imported-%d-%d-%d"

// FlashImported is the message after an import.
func FlashImported(created, updated, skipped int) Flash {
	return Flash(fmt.Sprintf(importedFormat, created, updated, skipped))
}

func (f Flash) text() string {
	var created, updated, skipped int
	if _, err := fmt.Sscanf(string(f), importedFormat, &created, &updated, &skipped); err == nil {
		return fmt.Sprintf("The import is done: %s created, %s updated, %s skipped.", Number(created), Number(updated), Number(skipped))
	}
	return flashTexts[f]
}

// PendingFlash returns the message that the next page will show, or "".
func (v *Visit) PendingFlash() Flash { return Flash(v.Cookie(flashCookie)) }

// takeFlash returns the text of the pending message, and clears it.
func (v *Visit) takeFlash() string {
	waiting := v.Cookie(flashCookie)
	if waiting != "" {
		v.SetPageCookie(flashCookie, "", -1)
	}
	return Flash(waiting).text()
}
