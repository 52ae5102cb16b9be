package ui

import (
	"strings"

	"github.com/userkit/userkit/i18n"
	"github.com/userkit/userkit/users"
)

// Msg marks an English text as a message of the catalog, for the test that finds
// missing translations. It is for texts that are translated later than they are
// written: those in static tables, and those of errors.
func Msg(message string) string { return message }

// T translates a message into the visitor's language, as i18n.Language.Text does.
func (v *Visit) T(message string, args ...any) string { return v.Lang.Text(message, args...) }

// Languages returns the languages that the site offers.
func (v *Visit) Languages() []*i18n.Language { return v.opts.Languages.Languages() }

// Locale returns what to store as the locale of somebody who signs up. It is empty
// on a site that has no catalog.
func (v *Visit) Locale() string {
	if v.opts.Languages == nil {
		return ""
	}
	return v.Lang.Tag()
}

// chooseLanguage goes by the user's locale, and then by the browser's preferences.
func (v *Visit) chooseLanguage() {
	reader := v.Actor.User()
	if v.Actor.ImpersonatorID() != 0 {
		reader = v.Actor.Impersonator()
	}
	v.Lang = v.opts.Languages.Match(reader.Locale, v.R.Header.Get("Accept-Language"))
	if v.route.language != nil {
		v.Lang = v.route.language(v)
	}
}

// Describe returns a refusal as whole sentences in the visitor's language.
func (v *Visit) Describe(refusal *users.Error) string {
	if len(refusal.Fields) == 0 {
		return v.Lang.Error(refusal.Message)
	}
	sentences := make([]string, len(refusal.Fields))
	for i, fault := range refusal.Fields {
		sentences[i] = v.Lang.FieldError(v.T(Words(fault.Field)), fault.Message)
	}
	return strings.Join(sentences, " ")
}
