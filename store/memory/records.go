package memory

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/userkit/userkit/users"
)

var errNoCredential = fmt.Errorf("memory: credential: %w", users.ErrNotFound)

func compareCredentials(a, b *users.Credential) int {
	if a.Kind != b.Kind {
		return strings.Compare(a.Kind, b.Kind)
	}
	return strings.Compare(a.Key, b.Key)
}

func copyCredential(c users.Credential) users.Credential {
	c.Data = storedSlice(c.Data)
	c.CreatedAt, c.UsedAt, c.ExpiresAt = storedTime(c.CreatedAt), storedTime(c.UsedAt), storedTime(c.ExpiresAt)
	return c
}

func copyBlob(b users.Blob) users.Blob {
	b.Data = storedSlice(b.Data)
	return b
}

func copyCounter(c users.Counter) users.Counter {
	c.UpdatedAt, c.ExpiresAt = storedTime(c.UpdatedAt), storedTime(c.ExpiresAt)
	return c
}

func copyEvent(e users.Event) users.Event {
	e.At, e.Fields = storedTime(e.At), storedSlice(e.Fields)
	return e
}

// take copies out the records that keep passes, up to a limit unless that is 0.
func take[T any](records iter.Seq[*T], keep func(*T) bool, limit int, clone func(T) T) []T {
	var list []T
	for record := range records {
		if keep(record) {
			if list = append(list, clone(*record)); len(list) == limit {
				break
			}
		}
	}
	return list
}

func always[T any](*T) bool { return true }

// after returns the span of the records that sort behind probe.
func after[T any](t *tree[*T], probe *T) span[*T] {
	return t.all().skip(t.rank(func(record *T) bool { return t.compare(record, probe) <= 0 }), false)
}

func (s *state) Credential(ctx context.Context, kind, key string) (users.Credential, users.User, error) {
	if err := ctx.Err(); err != nil {
		return users.Credential{}, users.User{}, err
	}
	c, found := s.credentials.get(&users.Credential{Kind: kind, Key: key})
	if !found {
		return users.Credential{}, users.User{}, errNoCredential
	}
	var u users.User
	if r := s.withID(c.UserID); r != nil {
		u = r.user.Clone()
	}
	return copyCredential(*c), u, nil
}

func (s *state) Credentials(ctx context.Context, sel users.CredentialSelection) ([]users.Credential, error) {
	start := &users.Credential{Kind: sel.AfterKind, Key: sel.AfterKey}
	fromStart := sel.AfterKind == "" && sel.AfterKey == ""
	if len(sel.UserIDs) > 0 {
		var held []*users.Credential
		for _, id := range distinct(sel.UserIDs) {
			held = slices.AppendSeq(held, s.credentialsOf(id))
		}
		slices.SortFunc(held, compareCredentials)
		return take(slices.Values(held), func(c *users.Credential) bool {
			return (sel.Kind == "" || c.Kind == sel.Kind) && (fromStart || compareCredentials(c, start) > 0)
		}, sel.Limit, copyCredential), ctx.Err()
	}
	chosen := s.credentials.all()
	if sel.Kind != "" {
		chosen = s.credentials.where(func(c *users.Credential) int { return strings.Compare(c.Kind, sel.Kind) })
	}
	if !fromStart {
		chosen.from = max(chosen.from, after(&s.credentials, start).from)
	}
	return take(chosen.ascending(), always, sel.Limit, copyCredential), ctx.Err()
}

func (s *state) credentialsOf(userID int64) iter.Seq[*users.Credential] {
	return s.userCredentials.where(func(c *users.Credential) int { return cmp.Compare(c.UserID, userID) }).ascending()
}

func (t *tx) PutCredentials(ctx context.Context, list []users.Credential) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	for _, given := range list {
		c := new(copyCredential(given))
		t.dropCredential(c)
		t.credentials.put(t.owner, c)
		t.userCredentials.put(t.owner, c)
	}
	return nil
}

func (t *tx) DeleteCredential(ctx context.Context, kind, key string) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	t.dropCredential(&users.Credential{Kind: kind, Key: key})
	return nil
}

// dropCredential removes whichever credential has probe's kind and key.
func (t *tx) dropCredential(probe *users.Credential) {
	if c, found := t.credentials.get(probe); found {
		t.credentials.remove(t.owner, c)
		t.userCredentials.remove(t.owner, c)
	}
}

func (s *state) Blobs(ctx context.Context, sel users.BlobSelection) ([]users.Blob, error) {
	chosen := after(&s.blobs, &users.Blob{UserID: sel.AfterUserID, Name: sel.AfterName})
	if sel.UserID != 0 {
		own := s.blobsOf(sel.UserID)
		chosen.from, chosen.to = max(chosen.from, own.from), own.to
	}
	named := func(b *users.Blob) bool { return sel.Name == "" || b.Name == sel.Name }
	return take(chosen.ascending(), named, sel.Limit, copyBlob), ctx.Err()
}

func (s *state) blobsOf(userID int64) span[*users.Blob] {
	return s.blobs.where(func(b *users.Blob) int { return cmp.Compare(b.UserID, userID) })
}

func (t *tx) PutBlob(ctx context.Context, b users.Blob) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if len(b.Data) == 0 {
		t.blobs.remove(t.owner, &b)
	} else {
		t.blobs.put(t.owner, new(copyBlob(b)))
	}
	return nil
}

// dropBelongings removes a user's credentials and blobs.
func (t *tx) dropBelongings(userID int64) {
	for _, c := range slices.Collect(t.credentialsOf(userID)) {
		t.dropCredential(c)
	}
	for _, b := range slices.Collect(t.blobsOf(userID).ascending()) {
		t.blobs.remove(t.owner, b)
	}
}

func (s *state) Counters(ctx context.Context, sel users.CounterSelection) ([]users.Counter, error) {
	chosen := s.counters.all().ascending()
	if len(sel.Keys) > 0 {
		var named []*users.Counter
		for _, key := range distinct(sel.Keys) {
			if c, found := s.counters.get(&users.Counter{Key: key}); found {
				named = append(named, c)
			}
		}
		chosen = slices.Values(named)
	} else if sel.After != "" {
		chosen = after(&s.counters, &users.Counter{Key: sel.After}).ascending()
	}
	unseen := func(c *users.Counter) bool { return sel.After == "" || c.Key > sel.After }
	return take(chosen, unseen, sel.Limit, copyCounter), ctx.Err()
}

func (t *tx) PutCounter(ctx context.Context, c users.Counter) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if c.Count == 0 {
		t.counters.remove(t.owner, &c)
	} else {
		t.counters.put(t.owner, new(copyCounter(c)))
	}
	return nil
}

func (s *state) Events(ctx context.Context, sel users.EventSelection) ([]users.Event, error) {
	log, chosen := &s.events, s.events.all()
	if sel.UserID != 0 {
		log = &s.userEvents
		chosen = log.where(func(e *users.Event) int { return cmp.Compare(e.UserID, sel.UserID) })
	}
	if sel.After != 0 {
		last := &users.Event{ID: sel.After, UserID: sel.UserID}
		chosen = chosen.behind(log.where(func(e *users.Event) int { return log.compare(e, last) }), sel.Desc)
	}
	return take(chosen.items(sel.Desc), always, sel.Limit, copyEvent), ctx.Err()
}

func (t *tx) AppendEvents(ctx context.Context, list []users.Event) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	for _, given := range list {
		e := new(copyEvent(given))
		t.events.put(t.owner, e)
		t.userEvents.put(t.owner, e)
		if e.Addr.IsValid() {
			t.addressEvents.put(t.owner, e)
		}
	}
	return nil
}

// clientOf returns the user whose address an event holds.
func clientOf(e *users.Event) int64 { return cmp.Or(e.ImpersonatorID, e.ActorID, e.UserID) }

// dropAddresses removes a user's address from the events that hold it.
func (t *tx) dropAddresses(userID int64) {
	theirs := t.addressEvents.where(func(e *users.Event) int { return cmp.Compare(clientOf(e), userID) })
	for _, e := range slices.Collect(theirs.ascending()) {
		t.addressEvents.remove(t.owner, e)
		blanked := new(*e)
		blanked.Addr = netip.Addr{}
		t.events.put(t.owner, blanked)
		t.userEvents.put(t.owner, blanked)
	}
}

func (t *tx) Purge(ctx context.Context, p users.Purge) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if !p.ExpiredBy.IsZero() {
		expired := func(at time.Time) bool { return !at.IsZero() && !at.After(p.ExpiredBy) }
		purge(t.owner, func(c *users.Credential) bool { return expired(c.ExpiresAt) }, &t.credentials, &t.userCredentials)
		purge(t.owner, func(c *users.Counter) bool { return expired(c.ExpiresAt) }, &t.counters)
	}
	if !p.EventsBefore.IsZero() {
		purge(t.owner, func(e *users.Event) bool { return e.At.Before(p.EventsBefore) }, &t.events, &t.userEvents, &t.addressEvents)
	}
	return nil
}

// purge removes the doomed records from trees, of which the first holds all.
func purge[T any](o *owner, doomed func(*T) bool, trees ...*tree[*T]) {
	var list []*T
	for record := range trees[0].all().ascending() {
		if doomed(record) {
			list = append(list, record)
		}
	}
	for _, t := range trees {
		for _, record := range list {
			t.remove(o, record)
		}
	}
}
