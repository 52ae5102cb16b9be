package users

import (
	"context"
	"slices"
	"strings"
)

// A scan answers a selection that a store of version 1 can't. The store applies the
// conditions that it knows, and the scan applies the rest to a batch at a time.
type scan struct {
	Selection
	known Filter
	tests []func(*User) bool
	sorts bool // the store doesn't know the order either
}

// newScan returns nil if a store of version 1 can answer sel by itself.
func newScan(sel Selection) *scan {
	f := sel.Filter
	s := &scan{Selection: sel, sorts: sel.OrderBy == OrderDisplayName || sel.OrderBy == OrderCardName, known: Filter{
		IDs: f.IDs, ExcludeIDs: f.ExcludeIDs, UUIDs: f.UUIDs, Logins: f.Logins, Slugs: f.Slugs, ExternalIDs: f.ExternalIDs,
		Statuses: f.Statuses, Roles: f.Roles, Groups: f.Groups, Published: f.Published, Guest: f.Guest, Holdings: f.Holdings,
		Search: f.Search, SearchIn: f.SearchIn, TrashedBefore: f.TrashedBefore, IdleSince: f.IdleSince,
	}}
	add := func(set bool, test func(*User) bool) {
		if set {
			s.tests = append(s.tests, test)
		}
	}
	add(f.Unclaimed != nil, func(u *User) bool { return u.Unclaimed == *f.Unclaimed })
	add(f.EmailVerified != nil, func(u *User) bool { return u.EmailVerified == *f.EmailVerified })
	add(f.SecondFactor != nil, func(u *User) bool { return u.SecondFactor == *f.SecondFactor })
	add(f.Suspended != nil, func(u *User) bool { return u.SuspendedUntil.After(f.SuspendedAt) == *f.Suspended })
	add(!f.RegisteredFrom.IsZero(), func(u *User) bool { return !u.RegisteredAt.Before(f.RegisteredFrom) })
	add(!f.RegisteredBefore.IsZero(), func(u *User) bool { return u.RegisteredAt.Before(f.RegisteredBefore) })
	add(!f.SeenFrom.IsZero(), func(u *User) bool { return !u.LastSeenAt.Before(f.SeenFrom) })
	add(!f.SeenBefore.IsZero(), func(u *User) bool { return u.LastSeenAt.Before(f.SeenBefore) })
	for key, values := range f.Meta {
		add(true, func(u *User) bool {
			text, ok := MetaText(u.Meta[key])
			return len(values) == 0 || ok && slices.Contains(values, text)
		})
	}
	add(len(f.Words) > 0, func(u *User) bool { return hasWords(u, f.Words, f.SearchIn) })
	if len(s.tests) == 0 && !s.sorts {
		return nil
	}
	return s
}

func hasWords(u *User, words []string, in Fields) bool {
	keys := MatchKeysOf(u)
	var searched []string
	for field, texts := range map[Fields][2]string{
		FieldUsername: {keys.Username, keys.JoinedUsername}, FieldEmail: {keys.Email, keys.JoinedEmail},
		FieldName: {keys.Name, keys.JoinedName}, FieldFirstName: {keys.FullName, keys.JoinedFullName},
		FieldExternalID: {keys.ExternalID, keys.JoinedExternalID},
	} {
		if in.Has(field) {
			searched = append(searched, texts[:]...)
		}
	}
	all := strings.Join(searched, "\x00")
	return !slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(all, word) })
}

const (
	scanBatch = 500

	// maxScanReach bounds the positions that a scan holds while it sorts.
	maxScanReach = 100_000
)

func (s *scan) run(ctx context.Context, r Reader) (found Selected, err error) {
	if s.sorts {
		return s.sorted(ctx, r)
	}
	if s.Count {
		if err := s.each(ctx, r, Selection{}, func(*User) bool { found.Total++; return true }); err != nil {
			return Selected{}, err
		}
	}
	if s.Limit <= 0 {
		return found, ctx.Err()
	}
	skip := s.Offset
	err = s.each(ctx, r, Selection{OrderBy: s.OrderBy, Desc: s.Desc, After: s.After}, func(u *User) bool {
		if skip--; skip < 0 {
			found.Users = append(found.Users, *u)
		}
		return len(found.Users) < s.Limit
	})
	return found, err
}

// each visits the matches in the order and from the place that from gives, until
// visit returns false.
func (s *scan) each(ctx context.Context, r Reader, from Selection, visit func(*User) bool) error {
	from.Filter, from.Limit = s.known, scanBatch
	for {
		batch, err := r.Users(ctx, from)
		if err != nil {
			return err
		}
		for i := range batch.Users {
			u := &batch.Users[i]
			if !slices.ContainsFunc(s.tests, func(test func(*User) bool) bool { return !test(u) }) && !visit(u) {
				return nil
			}
		}
		if len(batch.Users) < scanBatch {
			return nil
		}
		from.After = new(PositionOf(&batch.Users[scanBatch-1], from.OrderBy))
	}
}

// sorted reads all matches, and keeps the positions up to the end of the page.
func (s *scan) sorted(ctx context.Context, r Reader) (found Selected, err error) {
	reach := min(s.Offset, maxScanReach) + min(s.Limit, maxScanReach)
	var first []Position
	trim := func() {
		slices.SortFunc(first, func(a, b Position) int { return a.compare(b, s.Desc) })
		first = first[:min(len(first), reach)]
	}
	total := 0
	err = s.each(ctx, r, Selection{}, func(u *User) bool {
		total++
		if position := PositionOf(u, s.OrderBy); s.After == nil || position.compare(*s.After, s.Desc) > 0 {
			if first = append(first, position); len(first) > reach+max(reach/2, scanBatch) {
				trim()
			}
		}
		return true
	})
	if err != nil {
		return Selected{}, err
	}
	if s.Offset < total && total > maxScanReach && max(s.Offset, s.Limit) > maxScanReach {
		return Selected{}, invalid("offset", CodeInvalid, "can't reach past %d users in this order on this store; use the cursor", maxScanReach)
	}
	if s.Count {
		found.Total = total
	}
	if trim(); s.Offset >= total {
		return found, nil
	}
	for _, position := range first[min(s.Offset, len(first)):] {
		u, err := r.User(ctx, ByID(position.ID))
		if err != nil {
			return Selected{}, err
		}
		found.Users = append(found.Users, u)
	}
	return found, nil
}
