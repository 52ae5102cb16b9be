package console

import (
	"time"

	"github.com/userkit/userkit/httpapi/web/internal/ui"
	"github.com/userkit/userkit/httpapi/web/internal/userform"
	"github.com/userkit/userkit/users"
)

// localTime is how an input of the type datetime-local writes a time.
const localTime = "2006-01-02T15:04"

func suspensionFields(v *ui.Visit) []*ui.Field {
	return []*ui.Field{
		{
			Name: "suspended_until", Label: v.T("Until (UTC)"), Noun: v.T("The time"), Type: "datetime-local", Required: true,
			Value: v.Config.Now().UTC().Add(7 * ui.Day).Format(localTime), Hint: v.T("It then ends by itself, and their API keys work again."),
		},
		{
			Name: "suspension_reason", Label: v.T("Reason"), Type: "textarea", MaxLength: users.MaxReasonLength,
			Hint: v.T("They see this when they try to sign in."),
		},
	}
}

func postedSuspension(v *ui.Visit) (users.Patch, error) {
	until, err := time.Parse(localTime, v.Text("suspended_until"))
	if err != nil {
		until, err = time.Parse(time.DateOnly, v.Text("suspended_until"))
	}
	if err != nil || !until.After(v.Config.Now()) {
		return users.Patch{}, ui.InvalidField("suspended_until", ui.Msg("must be in the future, such as 2040-01-31T12:00"))
	}
	return users.Patch{SuspendedUntil: &until, SuspensionReason: new(v.Text("suspension_reason"))}, nil
}

func maySuspend(u *userform.Subject) bool {
	return u.May.Edit.Has(users.FieldSuspendedUntil) && !u.IsViewer
}

func suspendUser(v *ui.Visit, p *ui.Page, u *userform.Subject) error {
	if !maySuspend(u) {
		return ui.Forbidden(ui.Msg("you may not suspend this user"))
	}
	p.Name, p.Title = "user-suspend", v.T("Suspend")
	p.Form = &ui.Form{Submit: v.T("Suspend"), Style: "danger", Fields: suspensionFields(v), OnSubmit: func() error {
		patch, err := postedSuspension(v)
		if err == nil {
			_, err = v.Service.Update(v.Ctx, v.Actor, u.Ref, patch)
		}
		return v.Finish(err, u.Page, flashSuspended)
	}}
	if !u.SuspendedUntil.IsZero() {
		p.Form.Fields[0].Value, p.Form.Fields[1].Value = u.SuspendedUntil.UTC().Format(localTime), u.SuspensionReason
	}
	return v.Show(p)
}

func addSuspension(v *ui.Visit, p *ui.Page, u *userform.Subject) {
	if !maySuspend(u) {
		return
	}
	p.Links["suspend"] = u.Page + "/suspend"
	if !u.SuspendedUntil.IsZero() {
		p.Forms["lift"] = &ui.Form{Submit: v.T("Lift the suspension"), Style: "plain small", OnSubmit: func() error {
			_, err := v.Service.Update(v.Ctx, v.Actor, u.Ref, users.Patch{SuspendedUntil: &time.Time{}})
			return v.Finish(err, u.Page, flashLifted)
		}}
	}
}
