package httpapi

import (
	"net/http"
	"net/url"
	"time"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

type unsentMailJSON struct {
	Kind          users.MailKind `json:"kind"`
	To            string         `json:"to"`
	UserID        int64          `json:"user_id"`
	CreatedAt     time.Time      `json:"created_at"`
	Attempts      int            `json:"attempts"`
	Error         string         `json:"error"`
	NextAttemptAt *time.Time     `json:"next_attempt_at"`
	FailedAt      *time.Time     `json:"failed_at"`
}

type outboxJSON struct {
	Items      []unsentMailJSON `json:"items"`
	NextCursor *string          `json:"next_cursor"`
	Waiting    int              `json:"waiting"`
	Failed     int              `json:"failed"`
}

func listOutbox(c *call) error {
	in := &c.query
	q := users.OutboxQuery{Failed: valueOf(in.boolean("failed")), Cursor: valueOf(in.text("cursor")), PerPage: in.count("per_page", users.MaxPerPage)}
	page, err := c.Service.Outbox(c.ctx, c.actor, q)
	if err := c.join(err); err != nil {
		return err
	}
	outbox := outboxJSON{Waiting: page.Waiting, Failed: page.Failed, Items: each(page.Items, func(m users.UnsentMail) unsentMailJSON {
		return unsentMailJSON{m.Kind, m.To, m.UserID, m.CreatedAt, m.Attempts, m.Error, orNull(m.NextAttemptAt), orNull(m.FailedAt)}
	})}
	if page.NextCursor != "" {
		outbox.NextCursor = &page.NextCursor
		c.link("", "cursor="+url.QueryEscape(page.NextCursor))
	}
	wire.WriteJSON(c.w, http.StatusOK, outbox)
	return nil
}
