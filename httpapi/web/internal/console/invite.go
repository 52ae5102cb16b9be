package console

import (
	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/httpapi/web/internal/ui"
)

// inviteAll invites those of the table's selection who have no way in yet.
func inviteAll(v *ui.Visit) error {
	s := selectionOf(v)
	q, err := s.query()
	if err != nil {
		return err
	}
	q.PerPage = 1
	found, err := v.Service.List(v.Ctx, v.Actor, q)
	if err != nil {
		return err
	}
	list := ui.WithQuery(v.Prefix+"/admin/users", s.values())
	f := &ui.Form{Submit: v.T("Mail the invitations"), Query: s.values(), OnSubmit: func() error {
		wire.TakeTime(v.W)
		invited, err := v.Service.InviteAll(v.Ctx, v.Actor, q)
		return v.Finish(err, list, flashInvitedAll.With(invited))
	}}
	return v.Show(&ui.Page{
		Name: "invite", Title: v.T("Invite all who have no password"), Section: "/admin/users",
		Form: f, Data: found.Total, Links: map[string]string{"list": list},
	})
}
