package userform

import (
	"errors"
	"slices"

	"github.com/google/uuid"

	"github.com/userkit/userkit/httpapi/web/internal/ui"
	"github.com/userkit/userkit/users"
)

// Credentials is the data of the pages that list sessions and API keys.
type Credentials struct {
	*Subject
	Sessions []users.Session
	SignIns  []users.SecurityEvent
	Keys     []users.Key
	NewToken string // of the key that this very request made
}

// AddSessions loads the user's sessions and latest sign-ins, and adds the forms that
// end sessions to a page.
func AddSessions(v *ui.Visit, p *ui.Page, c *Credentials) (err error) {
	p.Data = c
	if c.Sessions, err = v.Service.Sessions(v.Ctx, v.Actor, c.Ref); err != nil {
		return err
	}
	if c.SignIns, err = v.Service.SignIns(v.Ctx, v.Actor, c.Ref); err != nil {
		return err
	}
	slices.SortStableFunc(c.Sessions, func(a, b users.Session) int { return b.LastSeenAt.Compare(a.LastSeenAt) })
	p.Forms["end_session"] = RowForm(v, v.Path(), ui.FlashSessionEnded, func(id uuid.UUID) error {
		return v.Service.RevokeSession(v.Ctx, v.Actor, c.Ref, id)
	})
	all := &ui.Form{Submit: v.T("End all sessions"), Style: "plain", OnSubmit: func() error {
		_, err := v.Service.RevokeSessions(v.Ctx, v.Actor, c.Ref)
		if c.IsViewer && v.HasSession() {
			return v.FinishSignedOut(err, ui.FlashSessionsEnded)
		}
		return v.Finish(err, v.Path(), ui.FlashSessionsEnded)
	}}
	if c.IsViewer {
		all.Submit = v.T("Sign out everywhere")
	}
	p.Forms["end_sessions"] = all
	return nil
}

// RowForm is posted by a button in each row of a list, with the row's id. It then
// redirects to an address. A row that has gone meanwhile is no error.
func RowForm(v *ui.Visit, then string, done ui.Flash, act func(uuid.UUID) error) *ui.Form {
	return &ui.Form{OnSubmit: func() error {
		id, err := uuid.Parse(v.Text("id"))
		if err != nil {
			return ui.DamagedForm()
		}
		if err := act(id); !errors.Is(err, users.ErrNotFound) {
			return v.Finish(err, then, done)
		}
		return v.Redirect(v.Path(), ui.FlashUnchanged)
	}}
}

// AddKeys loads the user's API keys, and adds the form that revokes one to a page.
func AddKeys(v *ui.Visit, p *ui.Page, c *Credentials) (err error) {
	p.Data = c
	p.Forms["revoke_key"] = RowForm(v, v.Path(), ui.FlashKeyRevoked, func(id uuid.UUID) error {
		return v.Service.RevokeKey(v.Ctx, v.Actor, c.Ref, id)
	})
	c.Keys, err = v.Service.Keys(v.Ctx, v.Actor, c.Ref)
	return err
}

// AddIdentities returns the user's accounts at providers, and adds the form that unlinks
// one to a page.
func AddIdentities(v *ui.Visit, p *ui.Page, u *Subject) ([]users.Identity, error) {
	p.Forms["unlink"] = RowForm(v, v.Path(), ui.FlashUnlinked, func(id uuid.UUID) error {
		return v.Service.UnlinkIdentity(v.Ctx, v.Actor, u.Ref, id)
	})
	return v.Service.Identities(v.Ctx, v.Actor, u.Ref)
}
