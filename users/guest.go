package users

import (
	"context"
	"strconv"
)

// A Guest is a new guest account, signed in.
type Guest struct {
	SignedIn

	// Password is random. The host may hand it over, or let the account live
	// only as long as its session.
	Password Secret
}

// CreateGuest makes a throwaway account with [Config.GuestRole], whose username
// is its ID, and signs it in. [Service.Register] makes it a full account later;
// otherwise [Service.Sweep] erases it in time.
//
// It fails with [ErrForbidden] without [Config.Guests], and with [ErrThrottled].
func (s *Service) CreateGuest(ctx context.Context, actor Actor) (Guest, error) {
	if !s.cfg.Guests {
		return Guest{}, refuse(ErrForbidden, "this site has no guest accounts")
	}
	if _, err := s.chargeFirst(ctx, perAddress(actor, "guest", s.cfg.Limits.Guests)); err != nil {
		return Guest{}, err
	}
	guest := Guest{Password: newToken("")}
	hash, err := s.hasher.hashIfAny(ctx, guest.Password)
	if err != nil {
		return Guest{}, err
	}
	err = s.write(ctx, actor, func(t *txn) error {
		names := t.registry()
		id, err := names.nextID(true)
		if err != nil {
			return err
		}
		u := User{
			ID: id, Username: strconv.FormatInt(id, 10), Roles: []string{t.cfg.GuestRole},
			Status: StatusActive, Guest: true, LastSeenAt: t.at,
		}
		if err := names.insert(&u, hash, details{}); err != nil {
			return err
		}
		guest.SignedIn, err = t.startSession(&u, actor.client)
		return err
	})
	if err != nil {
		return Guest{}, err
	}
	return guest, nil
}
