package memory

import (
	"context"
	"iter"
	"slices"

	"github.com/userkit/userkit/users"
)

// sortShare decides how a page is found. Up to one user in sortShare are
// gathered and sorted; more are met soon enough on a walk in the wanted order.
const sortShare = 16

func (s *state) Users(ctx context.Context, sel users.Selection) (users.Selected, error) {
	if err := ctx.Err(); err != nil {
		return users.Selected{}, err
	}
	filter := conditionsOf(&sel.Filter)
	everyone := s.indexes[byID].len()
	few := everyone / sortShare
	total, known := s.countByStatus(&sel.Filter, filter)

	var found users.Selected
	switch size, candidates := s.candidates(&sel.Filter); {
	case known && total == everyone:
		found.Users = s.walk(&sel, nil)
	case size <= few || sel.Count && !known:
		var matches []*row
		if matches, total = gather(candidates, filter, few); total <= few {
			found.Users = sortedPage(&sel, matches)
		} else {
			found.Users = s.walk(&sel, filter)
		}
	default:
		found.Users = s.walk(&sel, filter)
	}
	if sel.Count {
		found.Total = total
	}
	return found, nil
}

// countByStatus counts without reading rows, if f asks for a status at most.
func (s *state) countByStatus(f *users.Filter, filter conditions) (total int, known bool) {
	switch {
	case len(filter) == 0:
		return s.indexes[byID].len(), true
	case len(filter) == 1 && len(f.Statuses) > 0:
		total, _ = withAnyLabel(s, labelStatus, f.Statuses)
		return total, true
	}
	return 0, false
}

// candidates returns the shortest run of rows that an index knows to hold all
// that pass f, each once, and an upper bound of its length.
func (s *state) candidates(f *users.Filter) (int, iter.Seq[*row]) {
	if rows, ok := s.namedBy(f); ok {
		slices.SortFunc(rows, byID.compare)
		return len(rows), slices.Values(slices.Compact(rows))
	}
	size, rows := s.indexes[byID].len(), s.indexes[byID].all().ascending()
	consider := func(n int, others iter.Seq[*row]) {
		if n < size {
			size, rows = n, others
		}
	}
	if len(f.Statuses) > 0 {
		consider(withAnyLabel(s, labelStatus, f.Statuses))
	}
	if len(f.Roles) > 0 {
		consider(withAnyLabel(s, labelRole, f.Roles))
	}
	if len(f.Groups) > 0 {
		consider(withAnyLabel(s, labelGroup, f.Groups))
	}
	if f.Published != nil && *f.Published {
		consider(withAnyLabel(s, labelPublished, []string{""}))
	}
	if f.Guest != nil && *f.Guest {
		consider(withAnyLabel(s, labelGuest, []string{""}))
	}
	return size, rows
}

// namedBy returns the rows of the first list of unique keys that f has.
func (s *state) namedBy(f *users.Filter) (rows []*row, ok bool) {
	addKeys := func(i index, keys []string) {
		for _, key := range distinct(keys) {
			rows = slices.AppendSeq(rows, s.withKey(i, key).ascending())
		}
	}
	switch {
	case len(f.IDs) > 0:
		for _, id := range f.IDs {
			rows = append(rows, s.withID(id))
		}
	case len(f.UUIDs) > 0:
		for _, id := range f.UUIDs {
			rows = append(rows, s.withUUID(id))
		}
	case len(f.Logins) > 0:
		addKeys(byUsername, f.Logins)
		addKeys(byEmail, f.Logins)
	case len(f.Slugs) > 0:
		addKeys(bySlug, f.Slugs)
	case len(f.ExternalIDs) > 0:
		addKeys(byExternalID, f.ExternalIDs)
	default:
		return nil, false
	}
	return slices.DeleteFunc(rows, func(r *row) bool { return r == nil }), true
}

// withAnyLabel returns the rows with any of the labels, each once, and the
// number of times that those labels are held.
func withAnyLabel[Name ~string](s *state, kind labelKind, names []Name) (int, iter.Seq[*row]) {
	var spans []span[labelled]
	held := 0
	for _, name := range distinct(names) {
		holders := s.withLabel(label{kind, string(name)})
		spans = append(spans, holders)
		held += holders.len()
	}
	mayRepeat := len(spans) > 1 && kind != labelStatus
	return held, func(yield func(*row) bool) {
		seen := map[*row]bool{}
		for _, holders := range spans {
			for item := range holders.ascending() {
				if !seen[item.row] && !yield(item.row) {
					return
				}
				if mayRepeat {
					seen[item.row] = true
				}
			}
		}
	}
}

// gather counts the rows that pass filter, and keeps the first few.
func gather(rows iter.Seq[*row], filter conditions, few int) (matches []*row, total int) {
	for r := range rows {
		if filter.pass(r) {
			if total++; total <= few {
				matches = append(matches, r)
			}
		}
	}
	return matches, total
}

// sortedPage takes the page from all matches.
func sortedPage(sel *users.Selection, matches []*row) []users.User {
	order, sign := indexOfOrder[sel.OrderBy], 1
	if sel.Desc {
		sign = -1
	}
	if sel.After != nil {
		matches = slices.DeleteFunc(matches, func(r *row) bool { return sign*order.place(r, sel.After) <= 0 })
	}
	slices.SortFunc(matches, func(a, b *row) int { return sign * order.compare(a, b) })
	return page(slices.Values(matches), nil, sel.Offset, sel.Limit)
}

// walk takes the page from the index of its order.
func (s *state) walk(sel *users.Selection, filter conditions) []users.User {
	order := indexOfOrder[sel.OrderBy]
	rows, offset := s.indexes[order].all(), sel.Offset
	if sel.After != nil {
		rows = rows.behind(s.indexes[order].where(func(r *row) int { return order.place(r, sel.After) }), sel.Desc)
	}
	if len(filter) == 0 {
		rows, offset = rows.skip(offset, sel.Desc), 0
	}
	return page(rows.items(sel.Desc), filter, offset, sel.Limit)
}

func page(rows iter.Seq[*row], filter conditions, offset, limit int) []users.User {
	if limit <= 0 {
		return nil
	}
	var found []*row
	for r := range rows {
		if !filter.pass(r) {
			continue
		}
		if offset > 0 {
			offset--
		} else if found = append(found, r); len(found) == limit {
			break
		}
	}
	list := slices.Grow([]users.User(nil), len(found))
	for _, r := range found {
		list = append(list, r.user.Clone())
	}
	return list
}
