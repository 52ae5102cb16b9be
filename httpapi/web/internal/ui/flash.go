package ui

import (
	"strconv"
	"strings"
)

const flashCookie = "userkit_flash"

// A Flash names a message to show on the page after a redirect. The cookie holds only
// that name, so that somebody who can plant a cookie can't put text on the page.
// A name that starts with "warning-" is for bad news.
type Flash string

// The messages of the forms that the sections share. Section.Flashes has the others.
const (
	FlashSaved          Flash = "saved"
	FlashUnchanged      Flash = "unchanged"
	FlashEmailPending   Flash = "email-pending"
	FlashEmailWithdrawn Flash = "email-withdrawn"
	FlashMailed         Flash = "mailed"
	FlashSessionEnded   Flash = "session-ended"
	FlashSessionsEnded  Flash = "sessions-ended"
	FlashKeyRevoked     Flash = "key-revoked"
	FlashUnlinked       Flash = "unlinked"
	FlashAccountDeleted Flash = "account-deleted"
)

var sharedFlashes = map[Flash]string{
	FlashSaved:          Msg("Your changes are saved."),
	FlashUnchanged:      Msg("There was nothing to change."),
	FlashEmailPending:   Msg("Open the link that was mailed to the new address. Until then, the old one stays."),
	FlashEmailWithdrawn: Msg("The change of email is withdrawn."),
	FlashMailed:         Msg("The link is on its way."),
	FlashSessionEnded:   Msg("The session is ended."),
	FlashSessionsEnded:  Msg("All sessions are ended."),
	FlashKeyRevoked:     Msg("The key is revoked."),
	FlashUnlinked:       Msg("The account is unlinked."),
	FlashAccountDeleted: Msg("Your account is deleted."),
}

// With adds the numbers that fill the placeholders of the message.
func (f Flash) With(numbers ...int) Flash {
	for _, n := range numbers {
		f += Flash("." + strconv.Itoa(n))
	}
	return f
}

// PendingFlash returns the message that the next page will show, or "".
func (v *Visit) PendingFlash() Flash { return Flash(v.Cookie(flashCookie)) }

// takeFlash puts the pending message on a page, and clears it.
func (v *Visit) takeFlash(p *Page) {
	pending := v.Cookie(flashCookie)
	if pending == "" {
		return
	}
	v.ClearPageCookie(flashCookie)
	parts := strings.Split(pending, ".")
	var numbers []any
	for _, part := range parts[1:] {
		n, _ := strconv.Atoi(part) // anything else is shown as 0
		numbers = append(numbers, n)
	}
	if text := v.T(v.flashes[Flash(parts[0])], numbers...); strings.HasPrefix(pending, "warning-") {
		p.Warning = text
	} else {
		p.Flash = text
	}
}
