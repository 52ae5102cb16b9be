package users

import (
	"context"
	"errors"
	"iter"
	"slices"
	"time"

	"github.com/userkit/userkit/users/internal/cursor"
	"github.com/userkit/userkit/users/internal/lists"
)

// List returns one page of the users that match q and that actor may see. Each has
// the fields of [Query.Context], so pass [ContextEdit] for all of them.
//
// It fails with [ErrInvalid] for a faulty query. It fails with [ErrForbidden] if
// actor may list nobody, or if q uses a field that is hidden from them.
func (s *Service) List(ctx context.Context, actor Actor, q Query) (Page, error) {
	l, err := newListing(s.policy, actor, &q, s.db.now())
	if err != nil {
		return Page{}, err
	}
	after, err := l.resume(q.Cursor)
	if err != nil {
		return Page{}, err
	}
	size := q.perPage()
	found, err := l.fetch(ctx, s.db.reader(ctx), Selection{After: after, Offset: q.offset(), Limit: size + 1, Count: !q.SkipTotal})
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
		page.Items[i] = s.policy.project(actor, &found.Users[i], q.Context)
	}
	return page, nil
}

// All yields every user that matches q, from the start of q's page to the end of
// the list. It reads one snapshot, in constant memory. Break out of the loop to
// stop early. It fails as [Service.List] does, and yields nothing after an error.
func (s *Service) All(ctx context.Context, actor Actor, q Query) iter.Seq2[Profile, error] {
	return walk(ctx, s.db, actor, q, func(_ context.Context, _ Reader, batch []User) ([]Profile, error) {
		return lists.Map(batch, func(u User) Profile { return s.policy.project(actor, &u, q.Context) }), nil
	})
}

// An Account is a user with their password hash.
type Account struct {
	Profile

	// PasswordHash is empty if the user has no password, or if it comes from a
	// sign-up that was never confirmed.
	PasswordHash Secret
}

// Accounts is like [Service.All], but yields every field and the password hashes,
// for moving to another system. Any actor but [System] gets [ErrForbidden].
func (s *Service) Accounts(ctx context.Context, actor Actor, q Query) iter.Seq2[Account, error] {
	if !actor.IsSystem() {
		return func(yield func(Account, error) bool) {
			yield(Account{}, actor.denied("only the host's own code reads password hashes"))
		}
	}
	return walk(ctx, s.db, actor, q, func(ctx context.Context, r Reader, batch []User) ([]Account, error) {
		passwords, err := kindPassword.list(ctx, r, lists.Map(batch, func(u User) int64 { return u.ID })...)
		if err != nil {
			return nil, err
		}
		hashes := make(map[int64]Secret, len(passwords))
		for _, password := range passwords {
			if !password.data.Unconfirmed {
				hashes[password.UserID] = password.Secret
			}
		}
		return lists.Map(batch, func(u User) Account { return Account{s.policy.fullProfile(actor, &u), hashes[u.ID]} }), nil
	})
}

// An Overview has counts of users, as the console's first page shows them. Apart from
// Trashed, none includes the users in the trash.
type Overview struct {
	Active, Disabled, Trashed int

	Suspended, Unclaimed, SecondFactor int

	// SignUps has the number of new users on each of the last 30 days in UTC, ending with
	// today. SeenLately is the number of users who were seen in those days.
	SeenLately int
	SignUps    []DayCount

	WaitingMail int // at most [MaxOutboxCount]
}

// A DayCount is a number for the day that starts at Day.
type DayCount struct {
	Day   time.Time
	Count int
}

// Overview returns exact counts. They are read one after another, so a user who changes
// meanwhile may be in two of them. It requires [CapListUsers].
func (s *Service) Overview(ctx context.Context, actor Actor) (Overview, error) {
	if err := actor.Require(CapListUsers); err != nil {
		return Overview{}, err
	}
	now, listed := s.db.now(), []Status{StatusActive, StatusDisabled}
	o := Overview{SignUps: make([]DayCount, 30)}
	first := now.Truncate(day).AddDate(0, 0, 1-len(o.SignUps))
	counts := map[*int]Filter{
		&o.Active:       {Statuses: []Status{StatusActive}},
		&o.Disabled:     {Statuses: []Status{StatusDisabled}},
		&o.Trashed:      {Statuses: []Status{StatusTrashed}},
		&o.Suspended:    {Statuses: listed, Suspended: new(true), SuspendedAt: now},
		&o.Unclaimed:    {Statuses: listed, Unclaimed: new(true)},
		&o.SecondFactor: {Statuses: listed, SecondFactor: new(true)},
		&o.SeenLately:   {Statuses: listed, SeenFrom: first},
	}
	for i := range o.SignUps {
		from := first.AddDate(0, 0, i)
		o.SignUps[i].Day, counts[&o.SignUps[i].Count] = from, Filter{Statuses: listed, RegisteredFrom: from, RegisteredBefore: from.Add(day)}
	}
	r := s.db.reader(ctx) // not a view: slow exports may hold all that the store allows
	for count, filter := range counts {
		found, err := r.Users(ctx, Selection{Filter: filter, Count: true})
		if err != nil {
			return Overview{}, err
		}
		*count = found.Total
	}
	var err error
	o.WaitingMail, err = countMail(ctx, r, kindOwedMail)
	return o, err
}

// Batches start small, in case the caller stops early, and grow to maxBatch.
const firstBatch, maxBatch = 32, 1024

var errStopped = errors.New("the caller stopped")

// walk reads q's matches in batches, and yields the items that present makes of each.
func walk[T any](ctx context.Context, db *database, actor Actor, q Query,
	present func(context.Context, Reader, []User) ([]T, error),
) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		stopped := false
		l, err := newListing(db.policy, actor, &q, db.now())
		if err == nil {
			err = db.view(ctx, func(ctx context.Context, r Reader) error {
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

// A listing is a query that has passed the checks for one actor.
type listing struct {
	filter Filter
	order  Order
	desc   bool

	// rank is set for OrderInclude and OrderSlugs. They follow a list in the query,
	// so the store can't sort by them.
	rank func(*User) int
}

func newListing(p *policy, actor Actor, q *Query, now time.Time) (*listing, error) {
	filter, err := p.filterFor(actor, q, now)
	if err != nil {
		return nil, err
	}
	l := &listing{filter: filter, order: p.orderFor(actor, q), desc: q.Desc}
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
	// Each value of the list matches one user, apart from those in the trash, who
	// may share a slug. So all matches can be read and sorted here.
	all, err := r.Users(ctx, Selection{Filter: l.filter, Limit: 10 * MaxFilterValues})
	if err != nil {
		return Selected{}, err
	}
	positions := make(map[int64]Position, len(all.Users))
	for i := range all.Users {
		positions[all.Users[i].ID] = l.positionOf(&all.Users[i])
	}
	rest := slices.DeleteFunc(all.Users, func(u User) bool { return sel.After != nil && positions[u.ID].compare(*sel.After, l.desc) <= 0 })
	slices.SortFunc(rest, func(a, b User) int { return positions[a.ID].compare(positions[b.ID], l.desc) })
	rest = rest[min(sel.Offset, len(rest)):]
	return Selected{Users: rest[:min(sel.Limit, len(rest))], Total: len(positions)}, nil
}

func (l *listing) eachBatch(ctx context.Context, r Reader, q *Query, visit func([]User) error) error {
	after, err := l.resume(q.Cursor)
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

func (l *listing) cursorAfter(u *User) string {
	position := l.positionOf(u)
	return cursor.Cursor{Order: string(l.order), Desc: l.desc, ID: position.ID, Key: position.Key, Time: position.Time}.String()
}

// resume returns the position that a cursor stands for, or nil for "".
func (l *listing) resume(text string) (*Position, error) {
	if text == "" {
		return nil, nil
	}
	c, ok := cursor.Parse(text)
	if !ok {
		return nil, invalid("cursor", CodeInvalid, "must be the next_cursor of an earlier page")
	}
	if Order(c.Order) != l.order || c.Desc != l.desc {
		return nil, invalid("cursor", CodeInvalid, "belongs to another order; keep the order, or start again")
	}
	return &Position{Key: c.Key, Time: c.Time, ID: c.ID}, nil
}
