package ui

import (
	"net/url"
	"time"
)

// draftCookie keeps what was typed into a form while the visitor signs in again. It is
// sealed, so that nobody else can fill in a form for them.
const draftCookie = "userkit_draft"

const draftAge = 30 * time.Minute

// draftLabel ties a draft to the visitor, the page and the form's name on it.
func (v *Visit) draftLabel(form string) string {
	return "draft " + v.Actor.User().UUID.String() + " " + v.Path() + " " + form
}

// keepDraft saves the edited fields of the form that was posted, if they fit in a cookie.
// Passwords and files are never among them, since submit doesn't copy those into the form.
func (v *Visit) keepDraft(f *Form) {
	draft := url.Values{}
	for _, field := range f.Fields {
		if field.Edited {
			draft[field.Name] = []string{field.Value, field.Was}
		}
	}
	if sealed := v.Sealer.Seal(v.draftLabel(v.Query("form")), draft.Encode()); len(draft) > 0 && len(sealed) <= MaxCookieValue {
		v.SetPageCookie(draftCookie, sealed, draftAge)
	} else {
		v.ClearPageCookie(draftCookie)
	}
}

// restoreDraft fills in the form that keepDraft saved, if it has this name on this page.
// It warns of the edits that would undo a change that somebody else has made meanwhile.
func (v *Visit) restoreDraft(name string, f *Form) {
	encoded, found := v.Sealer.Open(v.draftLabel(name), v.Cookie(draftCookie))
	if !found {
		return
	}
	v.ClearPageCookie(draftCookie)
	draft, _ := url.ParseQuery(encoded) // keepDraft has encoded it
	var clashes []Change
	for _, field := range f.Fields {
		kept, now := draft[field.Name], field.Value
		if len(kept) != 2 || !field.Editable() {
			continue
		}
		field.Value, field.Was, field.Edited = kept[0], kept[1], true
		if now != field.Was && now != field.Value {
			clashes = append(clashes, field.ChangeTo(now))
		}
	}
	if len(clashes) > 0 {
		f.Conflict = &Conflict{Changes: clashes}
	}
}
