package users

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"slices"
)

// List returns one page of the users that match q, as far as actor may see
// them. It fails with [ErrInvalid] for a faulty query, and with [ErrForbidden]
// if actor may list nobody, or uses a field that is hidden from them.
func (s *Service) List(ctx context.Context, actor Actor, q Query) (Page, error) {
	l, err := s.newListing(actor, &q)
	if err != nil {
		return Page{}, err
	}
	r := s.reader(ctx)
	after, err := l.resume(ctx, r, q.Cursor)
	if err != nil {
		return Page{}, err
	}
	size := q.perPage()
	found, err := l.fetch(ctx, r, Selection{After: after, Offset: q.offset(), Limit: size + 1, Count: !q.SkipTotal})
	if err != nil {
		return Page{}, err
	}
	page := Page{Items: make([]Profile, min(size, len(found.Users))), Total: found.Total}
	if q.SkipTotal {
		page.Total = -1
	}
	if len(found.Users) > size {
		page.NextCursor = l.cursorAfter(&found.Users[size-1])
	}
	for i := range page.Items {
		page.Items[i] = s.project(actor, &found.Users[i], q.Context)
	}
	return page, nil
}

// All yields every user that matches q, from where q's page would start to the
// end, out of one snapshot and in constant memory. Stop early by breaking. It
// fails as [Service.List] does; an error is the last thing that it yields.
func (s *Service) All(ctx context.Context, actor Actor, q Query) iter.Seq2[Profile, error] {
	return walk(ctx, s, actor, q, func(_ context.Context, _ Reader, batch []User) ([]Profile, error) {
		return mapped(batch, func(u User) Profile { return s.project(actor, &u, q.Context) }), nil
	})
}

// An Account is a user with their password hash.
type Account struct {
	Profile

	// PasswordHash is empty if there is no password, or one chosen at a sign-up
	// that was never confirmed.
	PasswordHash Secret
}

// Accounts is [Service.All] in [ContextEdit] with the password hashes, for
// moving to another system. Any actor but [System] gets [ErrForbidden].
func (s *Service) Accounts(ctx context.Context, actor Actor, q Query) iter.Seq2[Account, error] {
	if !actor.IsSystem() {
		return func(yield func(Account, error) bool) {
			yield(Account{}, actor.denied("only the host's own code reads password hashes"))
		}
	}
	return walk(ctx, s, actor, q, func(ctx context.Context, r Reader, batch []User) ([]Account, error) {
		ids := mapped(batch, func(u User) int64 { return u.ID })
		passwords, err := r.Credentials(ctx, CredentialSelection{UserIDs: ids, Kind: kindPassword})
		if err != nil {
			return nil, err
		}
		hashes := make(map[int64]Secret, len(passwords))
		for _, stored := range passwords {
			password, err := decodeCredential(stored)
			if err != nil {
				return nil, err
			}
			if !password.Unconfirmed {
				hashes[password.UserID] = password.Secret
			}
		}
		return mapped(batch, func(u User) Account { return Account{s.whole(&u), hashes[u.ID]} }), nil
	})
}

// Groups returns the names of the groups in use, sorted. It needs [CapListUsers].
func (s *Service) Groups(ctx context.Context, actor Actor) ([]string, error) {
	if err := actor.need(CapListUsers); err != nil {
		return nil, err
	}
	return s.reader(ctx).Groups(ctx)
}

// Batches start small, for those who stop early, and grow to maxBatch.
const firstBatch, maxBatch = 32, 1024

var errStopped = errors.New("the caller stopped")

// walk yields what present makes of each batch of q's matches.
func walk[T any](ctx context.Context, s *Service, actor Actor, q Query,
	present func(context.Context, Reader, []User) ([]T, error),
) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		stopped := false
		l, err := s.newListing(actor, &q)
		if err == nil {
			err = s.view(ctx, func(ctx context.Context, r Reader) error {
				return l.eachBatch(ctx, r, &q, func(batch []User) error {
					items, err := present(ctx, r, batch)
					for _, item := range items {
						if stopped = !yield(item, nil); stopped {
							return errStopped
						}
					}
					return err
				})
			})
		}
		if err != nil && !stopped {
			var none T
			yield(none, err)
		}
	}
}

// A listing is a query that the actor may make.
type listing struct {
	*Service
	actor  Actor
	filter Filter
	order  Order
	desc   bool

	// rank is set for the orders that follow a list of the query's, which the
	// store knows nothing of.
	rank func(*User) int
}

func (s *Service) newListing(actor Actor, q *Query) (*listing, error) {
	filter, err := s.filterFor(actor, q)
	if err != nil {
		return nil, err
	}
	l := &listing{Service: s, actor: actor, filter: filter, order: q.order(), desc: q.Desc}
	switch {
	case l.order == OrderInclude && len(q.Include) > 0:
		l.rank = func(u *User) int { return slices.Index(q.Include, u.ID) }
	case l.order == OrderSlugs && len(q.Slugs) > 0:
		l.rank = func(u *User) int { return slices.Index(q.Slugs, u.Slug) }
	case l.order == OrderInclude || l.order == OrderSlugs:
		l.order = OrderID
	}
	return l, nil
}

func (l *listing) positionOf(u *User) Position {
	if l.rank != nil {
		return Position{Key: idKey(int64(l.rank(u))), ID: u.ID}
	}
	return PositionOf(u, l.order)
}

// fetch completes sel with the listing's filter and order, and runs it.
func (l *listing) fetch(ctx context.Context, r Reader, sel Selection) (Selected, error) {
	if l.rank == nil {
		sel.Filter, sel.OrderBy, sel.Desc = l.filter, l.order, l.desc
		return r.Users(ctx, sel)
	}
	// Only users in the trash share a slug, so the list all but bounds the matches.
	all, err := r.Users(ctx, Selection{Filter: l.filter, Limit: 10 * MaxFilterValues})
	if err != nil {
		return Selected{}, err
	}
	positions := make(map[int64]Position, len(all.Users))
	for i := range all.Users {
		positions[all.Users[i].ID] = l.positionOf(&all.Users[i])
	}
	compare := func(a, b Position) int {
		if l.desc {
			a, b = b, a
		}
		return cmp.Or(cmp.Compare(a.Key, b.Key), cmp.Compare(a.ID, b.ID))
	}
	rest := slices.DeleteFunc(all.Users, func(u User) bool { return sel.After != nil && compare(positions[u.ID], *sel.After) <= 0 })
	slices.SortFunc(rest, func(a, b User) int { return compare(positions[a.ID], positions[b.ID]) })
	rest = rest[min(sel.Offset, len(rest)):]
	return Selected{Users: rest[:min(sel.Limit, len(rest))], Total: len(positions)}, nil
}

func (l *listing) eachBatch(ctx context.Context, r Reader, q *Query, visit func([]User) error) error {
	after, err := l.resume(ctx, r, q.Cursor)
	if err != nil {
		return err
	}
	sel := Selection{After: after, Offset: q.offset(), Limit: firstBatch}
	for {
		found, err := l.fetch(ctx, r, sel)
		if err != nil || len(found.Users) == 0 {
			return err
		}
		last := l.positionOf(&found.Users[len(found.Users)-1])
		if err := visit(found.Users); err != nil || len(found.Users) < sel.Limit {
			return err
		}
		sel = Selection{After: &last, Limit: min(4*sel.Limit, maxBatch)}
	}
}
