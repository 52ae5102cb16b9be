package web

import (
	"errors"
	"slices"
	"strconv"
	"time"

	"github.com/google/uuid"

	"github.com/userkit/userkit/users"
)

// credentials is the data of the pages that list sessions and API keys.
type credentials struct {
	*subject
	Sessions []users.Session
	Keys     []users.Key
	NewToken string // of the key that this very request made
}

func (v *visit) sessions() error {
	p, me, err := v.ownPage("sessions", "Sessions")
	if err != nil {
		return err
	}
	data := &credentials{subject: me}
	if err := v.offerSessions(p, data); err != nil {
		return err
	}
	return v.show(p)
}

func (v *visit) offerSessions(p *page, c *credentials) (err error) {
	p.Data = c
	if c.Sessions, err = v.Service.Sessions(v.ctx, v.actor, c.ref); err != nil {
		return err
	}
	slices.SortStableFunc(c.Sessions, func(a, b users.Session) int { return b.LastSeenAt.Compare(a.LastSeenAt) })
	p.Forms["end_session"] = v.revokeForm(flashSessionEnded, func(id uuid.UUID) error {
		return v.Service.RevokeSession(v.ctx, v.actor, c.ref, id)
	})
	all := &form{Submit: "End all sessions", Style: "plain", do: func() error {
		_, err := v.Service.RevokeSessions(v.ctx, v.actor, c.ref)
		if c.IsViewer && v.hasSession() {
			return v.leave(err, flashSessionsEnded)
		}
		return v.finish(err, v.page(), flashSessionsEnded)
	}}
	if c.IsViewer {
		all.Submit = "Sign out everywhere"
	}
	p.Forms["end_sessions"] = all
	return nil
}

// revokeForm is posted by a button in each row of a list, with the row's id.
func (v *visit) revokeForm(done flash, revoke func(uuid.UUID) error) *form {
	return &form{do: func() error {
		id, err := uuid.Parse(v.text("id"))
		if err != nil {
			return faulty("id", "must be that of a session or a key")
		}
		if err := revoke(id); !errors.Is(err, users.ErrNotFound) {
			return v.finish(err, v.page(), done)
		}
		return v.redirect(v.page(), flashUnchanged)
	}}
}

func (v *visit) keys() error {
	p, me, err := v.ownPage("keys", "API keys")
	if err != nil {
		return err
	}
	data := &credentials{subject: me}
	if err := v.offerKeys(p, data); err != nil {
		return err
	}
	if v.actor.KeyID() == uuid.Nil {
		p.Form = v.keyForm(data)
	}
	return v.show(p)
}

func (v *visit) offerKeys(p *page, c *credentials) (err error) {
	p.Data = c
	p.Forms["revoke_key"] = v.revokeForm(flashKeyRevoked, func(id uuid.UUID) error {
		return v.Service.RevokeKey(v.ctx, v.actor, c.ref, id)
	})
	c.Keys, err = v.Service.Keys(v.ctx, v.actor, c.ref)
	return err
}

var keyLifetimes = []choice{
	{Value: "30", Label: "In 30 days"}, {Value: "90", Label: "In 90 days"},
	{Value: "365", Label: "In a year"}, {Value: "never", Label: "Never"},
}

// keyForm shows the new key's token in the reply to the post. A redirect would
// have to keep it somewhere.
func (v *visit) keyForm(c *credentials) *form {
	name := &field{Name: "name", Label: "Name", Hint: "What will use the key.", Autocomplete: "off", Required: true, Half: true}
	f := &form{Submit: "Create key"}
	f.add(name, &field{Name: "expires", Label: "Expires", Type: "select", Value: "90", Choices: keyLifetimes, Half: true})
	if len(c.Capabilities) > 0 {
		f.add(&field{
			Name: "capabilities", Label: "Capabilities", Type: "checkboxes", Value: joinNames(c.Capabilities), Choices: plainChoices(c.Capabilities),
			Hint: "With all ticked, the key can do whatever you can, now and later. With none, it reaches only your profile.",
		})
	}
	f.do = func() error {
		key, err := v.createKey(c)
		if err != nil {
			return err
		}
		c.Keys, c.NewToken, name.Value = append(c.Keys, key.Key), string(key.Token), ""
		return errShow
	}
	return f
}

func (v *visit) createKey(c *credentials) (users.CreatedKey, error) {
	n := users.NewKey{Name: v.text("name")}
	if !slices.ContainsFunc(keyLifetimes, func(c choice) bool { return c.Value == v.text("expires") }) {
		return users.CreatedKey{}, faulty("expires", "must be one of the choices")
	}
	if days, err := strconv.Atoi(v.text("expires")); err == nil {
		n.ExpiresAt = v.Config.Now().Add(time.Duration(days) * day)
	}
	if chosen := v.list("capabilities"); joinNames(chosen) != joinNames(c.Capabilities) {
		n.Capabilities = chosen
	}
	return v.Service.CreateKey(v.ctx, v.actor, c.ref, n)
}

// reach says what a key may do, as labels.
func reach(key users.Key) []string {
	switch {
	case key.Capabilities == nil:
		return []string{"Full access"}
	case len(key.Capabilities) == 0:
		return []string{"Profile only"}
	}
	return key.Capabilities
}

func plainChoices(names []string) []choice {
	choices := make([]choice, len(names))
	for i, name := range names {
		choices[i] = choice{Value: name, Label: name}
	}
	return choices
}
