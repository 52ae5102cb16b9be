package userform

import (
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/userkit/userkit/httpapi/web/internal/ui"
	"github.com/userkit/userkit/users"
)

// ownControl returns the control of one of the host's own fields. Its label and its
// choices go through the catalog, so that the host can translate them.
func ownControl(v *ui.Visit, field *users.ProfileField) *ui.Field {
	f := &ui.Field{Name: "meta." + field.Key, Label: v.T(field.Label), Link: field.Link, Required: field.Required, MaxLength: field.MaxLength}
	switch field.Type {
	case users.TypeNumber, users.TypeDate:
		f.Type = string(field.Type)
	case users.TypeURL:
		f.Autocomplete, f.Verbatim = "url", true
	case users.TypeChoice:
		f.Type, f.Choices = "select", []ui.Choice{{Label: v.T("Choose…")}}
		for _, choice := range field.Choices {
			f.Choices = append(f.Choices, ui.Choice{Value: choice, Label: v.T(choice)})
		}
	case users.TypeBoolean, users.TypeConsent:
		// A required boolean is answered by leaving it unticked too.
		f.Type, f.Noun, f.Required = "checkbox", v.T("This"), field.Required && field.Type == users.TypeConsent
		f.Choices = []ui.Choice{{Value: "true", Label: v.T("Yes")}, {Label: v.T("No")}}
	}
	return f
}

func ownValue(field *users.ProfileField, text string) json.RawMessage {
	if field.Type == users.TypeBoolean {
		return field.Parse(strconv.FormatBool(text != ""))
	}
	return field.Parse(text)
}

// OwnControls returns a control for each of the host's fields that asked accepts, for
// a form that makes a user. suggested has their first values.
func OwnControls(v *ui.Visit, asked func(*users.ProfileField) bool, suggested users.Meta) (controls []*ui.Field) {
	for _, field := range v.Config.ProfileFields {
		if asked(&field) {
			control := ownControl(v, &field)
			control.Value = ownText(&field, suggested)
			controls = append(controls, control)
		}
	}
	return controls
}

// PostedOwnFields returns what was entered in the OwnControls.
func PostedOwnFields(v *ui.Visit, asked func(*users.ProfileField) bool) users.Meta {
	meta := users.Meta{}
	for _, field := range v.Config.ProfileFields {
		if value := ownValue(&field, v.Text("meta."+field.Key)); asked(&field) && string(value) != "null" {
			meta[field.Key] = value
		}
	}
	return meta
}

func ownText(field *users.ProfileField, meta users.Meta) string {
	text := field.Format(meta[field.Key])
	if field.Type == users.TypeBoolean {
		return ui.CheckboxValue(text == "true")
	}
	return text
}

// OwnProperties returns the host's fields for an Editor. Outside the console, staff
// get only what anybody gets of their own account.
func OwnProperties(v *ui.Visit, u *Subject, inConsole bool) (properties []Property) {
	for _, field := range v.Config.ProfileFields {
		if field.SeenBy == users.AudienceStaff && !inConsole {
			continue
		}
		p := Property{
			Covers: users.FieldMeta, Control: *ownControl(v, &field), Translated: true,
			ReadOnly: field.SetBy == users.AudienceStaff && (!inConsole || !v.Actor.Can(users.CapEditUsers)),
			Get:      func(u *users.User) string { return ownText(&field, u.Meta) },
			Set: func(patch *users.Patch, text string) error {
				SetMeta(patch, users.Meta{field.Key: ownValue(&field, text)})
				return nil
			},
		}
		stored := p.Get(&u.User)
		// Somebody who lacks a required value must still be able to save the rest.
		p.Control.Required, p.Control.Half = p.Control.Required && stored != "", p.Control.Type != "checkbox"
		if !fitsControl(&field, stored) {
			p.Control.Type = "text"
		}
		if field.Type == users.TypeChoice && stored != "" && !slices.Contains(field.Choices, stored) {
			p.Control.Choices = append(p.Control.Choices, ui.Choice{Value: stored, Label: stored})
		}
		if field.Type == users.TypeConsent {
			// Only people themselves can consent, and they can't take it back here.
			p.ReadOnly = p.ReadOnly || stored != "" || !u.IsViewer
			if at, err := time.Parse(time.RFC3339, stored); err == nil {
				p.Control.Choices = append(p.Control.Choices, ui.Choice{Value: stored, Label: v.T("Accepted on {date}", at.UTC())})
			}
		}
		properties = append(properties, p)
	}
	return properties
}

// fitsControl reports whether a browser would keep a stored value in its control.
// One from before the field was declared may not fit, and would be sent back empty.
func fitsControl(field *users.ProfileField, stored string) bool {
	var err error
	switch {
	case stored == "":
	case field.Type == users.TypeNumber:
		_, err = strconv.ParseFloat(stored, 64)
	case field.Type == users.TypeDate:
		_, err = time.Parse(time.DateOnly, stored)
	}
	return err == nil
}

// SetMeta adds to what a patch merges into the meta.
func SetMeta(patch *users.Patch, values users.Meta) {
	if patch.Meta == nil {
		patch.Meta = users.Meta{}
	}
	maps.Copy(patch.Meta, values)
}
