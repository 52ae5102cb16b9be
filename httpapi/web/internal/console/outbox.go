package console

import (
	"net/url"

	"github.com/userkit/userkit/httpapi/web/internal/ui"
	"github.com/userkit/userkit/users"
)

// outboxData is the data of outbox.html.
type outboxData struct {
	Mails           []unsentMail
	ShowsFailed     bool
	Waiting, Failed string
	Pager           pager
}

type unsentMail struct {
	users.UnsentMail
	What, UserPage string
}

func outbox(v *ui.Visit) error {
	data := &outboxData{ShowsFailed: v.Query("failed") != ""}
	found, err := v.Service.Outbox(v.Ctx, v.Actor, users.OutboxQuery{Failed: data.ShowsFailed, Cursor: v.Query("cursor"), PerPage: usersPerPage})
	if err != nil {
		return err
	}
	for _, m := range found.Items {
		data.Mails = append(data.Mails, unsentMail{UnsentMail: m, What: ui.Words(string(m.Kind)), UserPage: v.UserPage(m.UserID)})
	}
	data.Waiting, data.Failed = mailCount(v, found.Waiting), mailCount(v, found.Failed)
	at := func(cursor string) string {
		return ui.WithQuery(v.Path(), url.Values{"failed": {v.Query("failed")}, "cursor": {cursor}})
	}
	if v.Query("cursor") != "" {
		data.Pager.First = at("")
	}
	if found.NextCursor != "" {
		data.Pager.Next = at(found.NextCursor)
	}
	return v.Show(&ui.Page{Name: "outbox", Title: v.T("Outbox"), Section: "/admin/outbox", Data: data})
}

// mailCount marks a number at which the Service stopped counting.
func mailCount(v *ui.Visit, n int) string {
	if n >= users.MaxOutboxCount {
		return v.Lang.Number(n) + "+"
	}
	return v.Lang.Number(n)
}
