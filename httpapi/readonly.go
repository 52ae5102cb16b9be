package httpapi

import (
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/userkit/userkit/users"
)

// takeReadOnly takes the read-only fields out of a patch, so that a user who was
// read earlier can be sent back whole. It faults those with a value that the
// caller can't have read.
func (c *call) takeReadOnly() error {
	if !slices.ContainsFunc(userFields, func(f userField) bool { return c.body.params.Has(f.name) }) {
		return nil
	}
	now, err := c.visibleTarget()
	if err != nil {
		return err
	}
	version, _ := c.body.params["version"].Int()
	outdated := 0 < version && version < now.Version
	for _, f := range userFields {
		if !c.body.params.Has(f.name) {
			continue
		}
		switch faults := len(c.body.faults); {
		case c.couldHaveRead(f, &now, outdated), len(c.body.faults) > faults:
		case f.field == users.FieldCapabilities:
			c.body.fault(f.name, users.CodeInvalid, "is read-only; change roles or extra_capabilities")
		case f.field == users.FieldAvatar:
			c.body.fault(f.name, users.CodeInvalid, "is read-only; PUT or DELETE the user's avatar")
		default:
			c.body.fault(f.name, users.CodeInvalid, "is read-only; send it back unchanged, or leave it out")
		}
		delete(c.body.params, f.name)
	}
	return nil
}

// visibleTarget returns what the caller may see of the user in the path. For a hidden
// or unknown user, that is only the id or the UUID from the path.
func (c *call) visibleTarget() (users.Profile, error) {
	ref := c.target()
	user, err := c.Service.Get(c.ctx, c.actor, ref, users.ContextEdit)
	if errors.Is(err, users.ErrForbidden) || errors.Is(err, users.ErrNotFound) { // left for the update to report
		return users.Profile{User: users.User{ID: ref.ID, UUID: ref.UUID}}, nil
	}
	return user, err
}

// couldHaveRead reports whether the body's value of f could have come from an earlier
// read of the user. outdated says that the user has changed since that read. The answer
// doesn't depend on anything that is hidden from the caller.
func (c *call) couldHaveRead(f userField, now *users.Profile, outdated bool) bool {
	in := &c.body
	// The reply to a write shows these two even of a hidden user.
	switch f.field {
	case users.FieldID:
		return in.id(f.name) == now.ID || now.ID == 0
	case users.FieldUUID:
		return strings.EqualFold(valueOf(in.text(f.name)), now.UUID.String()) || now.UUID == uuid.Nil
	}
	if !now.Shown.Has(f.field) {
		return false
	}
	switch f.field {
	case users.FieldCapabilities:
		return slices.Equal(slices.Sorted(slices.Values(valueOf(in.names(f.name)))), now.Capabilities) || outdated
	case users.FieldGuest:
		return valueOf(in.boolean(f.name)) == now.Guest || outdated
	case users.FieldPendingEmail:
		return valueOf(in.text(f.name)) == now.PendingEmail || outdated
	case users.FieldUnclaimed:
		return valueOf(in.boolean(f.name)) == now.Unclaimed || outdated
	case users.FieldSecondFactor:
		return valueOf(in.boolean(f.name)) == now.SecondFactor || outdated
	case users.FieldAvatar:
		return c.couldBeAvatarOf(now, valueOf(in.text(f.name))) || outdated
	case users.FieldRegisteredAt:
		return couldHaveBeen(valueOf(in.moment(f.name)), now.RegisteredAt, now.RegisteredAt)
	case users.FieldUpdatedAt:
		return couldHaveBeen(valueOf(in.moment(f.name)), now.RegisteredAt, now.UpdatedAt)
	case users.FieldLastSeenAt:
		seen := valueOf(in.moment(f.name))
		return seen.IsZero() || couldHaveBeen(seen, now.RegisteredAt, now.LastSeenAt)
	}
	return int64(valueOf(in.integer(f.name))) == now.Version || outdated
}

// couldHaveBeen reports whether a time that has moved from first to current may
// once have been t. It goes by seconds, since clients drop fractions.
func couldHaveBeen(t, first, current time.Time) bool {
	return min(first.Unix(), current.Unix()) <= t.Unix() && t.Unix() <= current.Unix()
}

// couldBeAvatarOf reports whether url could be from an earlier read of u. It ignores the
// image's tag and the host name, and accepts any fallback, since these vary between reads.
func (c *call) couldBeAvatarOf(u *users.Profile, url string) bool {
	return strings.Contains(url, avatarPath(u.ID)) || u.Avatar == "" && (url == "" || c.FallbackAvatar != nil)
}
