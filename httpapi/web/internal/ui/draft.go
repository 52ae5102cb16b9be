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
			draft.Set(field.Name, field.Value)
		}
	}
	if sealed := v.Sealer.Seal(v.draftLabel(v.Query("form")), draft.Encode()); len(draft) > 0 && len(sealed) <= MaxCookieValue {
		v.SetPageCookie(draftCookie, sealed, draftAge)
	} else {
		v.ClearPageCookie(draftCookie)
	}
}

// restoreDraft fills in the form that keepDraft saved, if it has this name on this page.
func (v *Visit) restoreDraft(name string, f *Form) {
	encoded, found := v.Sealer.Open(v.draftLabel(name), v.Cookie(draftCookie))
	if !found {
		return
	}
	v.ClearPageCookie(draftCookie)
	draft, _ := url.ParseQuery(encoded) // keepDraft has encoded it
	for key := range draft {
		if field := f.Field(key); field != nil {
			field.Value = draft.Get(key)
		}
	}
}
