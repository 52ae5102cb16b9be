package httpapi

import (
	"net/http"
	"net/netip"
	"strconv"
	"time"

	"github.com/google/uuid"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

type eventJSON struct {
	ID      int64        `json:"id"`
	At      time.Time    `json:"at"`
	Action  users.Action `json:"action"`
	ActorID *int64       `json:"actor_id"`
	System  bool         `json:"system"`
	UserID  int64        `json:"user_id"`
	Fields  []string     `json:"fields"`

	Address        netip.Addr    `json:"address"`
	SessionID      uuid.NullUUID `json:"session_id"`
	KeyID          uuid.NullUUID `json:"key_id"`
	ImpersonatorID *int64        `json:"impersonator_id"`
}

type eventPageJSON struct {
	Items      []eventJSON `json:"items"`
	NextCursor *string     `json:"next_cursor"`

	// ResumeCursor is NextCursor, but is also there at the end of the log.
	ResumeCursor string `json:"resume_cursor"`
}

func listEvents(c *call) error {
	in := &c.query
	q := users.EventQuery{UserID: in.id("user_id"), Desc: in.descending(), PerPage: in.count("per_page", users.MaxPerPage)}
	q.After = valueOf(take(in, "cursor", "the cursor of an earlier page", func(v wire.Value) (int64, bool) {
		text, isText := v.Text()
		id, isID := v.Int()
		return id, isID || isText && text == ""
	}))
	page, err := c.Service.Events(c.ctx, c.actor, q)
	if err := c.join(err); err != nil {
		return err
	}
	last := q.After
	if len(page.Items) > 0 {
		last = page.Items[len(page.Items)-1].ID
	}
	reply := eventPageJSON{Items: each(page.Items, eventOf), ResumeCursor: strconv.FormatInt(last, 10)}
	if page.More {
		reply.NextCursor = &reply.ResumeCursor
		c.link("", "cursor="+reply.ResumeCursor)
	}
	wire.WriteJSON(c.w, http.StatusOK, reply)
	return nil
}

func eventOf(e users.Event) eventJSON {
	nullable := func(id uuid.UUID) uuid.NullUUID { return uuid.NullUUID{UUID: id, Valid: id != uuid.Nil} }
	return eventJSON{
		ID: e.ID, At: e.At, Action: e.Action, ActorID: orNullID(e.ActorID), System: e.System, UserID: e.UserID, Fields: orEmpty(e.Fields),
		Address: e.Addr, SessionID: nullable(e.SessionID), KeyID: nullable(e.KeyID), ImpersonatorID: orNullID(e.ImpersonatorID),
	}
}
