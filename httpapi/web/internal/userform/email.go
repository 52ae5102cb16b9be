package userform

import (
	"strings"

	"github.com/userkit/userkit/httpapi/web/internal/ui"
	"github.com/userkit/userkit/users"
)

// SavedOrPending returns the message after an update, which differs if a new email
// still has to be confirmed.
func SavedOrPending(patch *users.Patch, saved *users.Profile) ui.Flash {
	if patch.Email != nil && strings.TrimSpace(*patch.Email) != saved.Email {
		return ui.FlashEmailPending
	}
	return ui.FlashSaved
}

// AddPendingEmail adds the form that withdraws a change of email, if one is waiting
// for confirmation.
func AddPendingEmail(v *ui.Visit, p *ui.Page, u *Subject) {
	if u.PendingEmail != "" && u.May.Edit.Has(users.FieldEmail) {
		p.Forms["withdraw"] = &ui.Form{Submit: v.T("Withdraw"), Style: "plain small", OnSubmit: func() error { return WithdrawEmail(v, u) }}
	}
}

// WithdrawEmail withdraws a change of email, and shows the page again.
func WithdrawEmail(v *ui.Visit, u *Subject) error {
	return v.Finish(v.Service.WithdrawEmailChange(v.Ctx, v.Actor, u.Ref), v.Path(), ui.FlashEmailWithdrawn)
}
