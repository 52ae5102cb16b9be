package sqlstore

import (
	"cmp"
	"context"
	"database/sql"
	"slices"

	"github.com/userkit/userkit/users"
)

const (
	// deepOffset is where skipping starts to cost more than reading a total.
	deepOffset = 1000

	// scanSpeedup is about how many entries of an index can be scanned in the
	// time that it takes to fetch one row.
	scanSpeedup = 32

	// fewUsers can be fetched and sorted in a few milliseconds.
	fewUsers = 2000

	// maxMergedLabels is the most labels whose ordered runs are merged.
	maxMergedLabels = 8
)

// A plan answers one selection. It picks the way into the table itself, from
// the totals, because SQLite's planner has no statistics and would walk an
// ordered index past a million users to find three.
type plan struct {
	users.Selection
	states states
	sets   []labelSet // the smallest first, once measured

	// population is the number of users in those states, once measured.
	population int
}

func newPlan(sel users.Selection) *plan {
	p := &plan{Selection: sel, states: statesOf(&sel.Filter)}
	p.Offset = max(p.Offset, 0)
	p.sets = labelSetsOf(&sel.Filter, p.states)
	return p
}

// hasKeys reports whether a filter names its users, and so is its own way in.
func hasKeys(f *users.Filter) bool {
	return len(f.IDs)+len(f.UUIDs)+len(f.Logins)+len(f.Slugs)+len(f.ExternalIDs) > 0
}

// testsRows reports whether the filter needs more of a user than labels have.
func (p *plan) testsRows() bool {
	f := &p.Filter
	return hasKeys(f) || f.Search != "" || !f.TrashedBefore.IsZero() || !f.IdleSince.IsZero()
}

func (p *plan) needsTotals() bool {
	return len(p.sets) > 0 || !hasKeys(&p.Filter) && (p.Count || p.Offset >= deepOffset || p.Filter.Search != "")
}

func (p *plan) mode() ReadMode {
	if p.Count || p.needsTotals() {
		return Snapshot
	}
	return OneStatement
}

func (p *plan) run(ctx context.Context, r reader) (result users.Selected, err error) {
	if possible, err := p.prepare(ctx, r); err != nil || !possible {
		return users.Selected{}, cmp.Or(err, ctx.Err())
	}
	if p.Count && p.Limit > 0 && hasKeys(&p.Filter) {
		return p.countedPage(ctx, r)
	}
	total := unknownTotal
	if p.Count || p.Offset >= deepOffset && p.After == nil && p.totalIsKept() {
		if total, err = p.count(ctx, r); err != nil {
			return result, err
		}
	}
	if p.Count {
		result.Total = total
	}
	result.Users, err = p.page(ctx, r, total)
	return result, err
}

// prepare learns what is needed to choose a way in. It returns false if it is
// already plain that nobody passes the filter.
func (p *plan) prepare(ctx context.Context, r reader) (possible bool, err error) {
	if p.states == 0 || p.Filter.Search != "" && len(p.search().patterns(r.dialect.Wildcards())) == 0 {
		return false, nil
	}
	if p.needsTotals() {
		if possible, err := p.measure(ctx, r); err != nil || !possible {
			return false, err
		}
	}
	if hasKeys(&p.Filter) {
		return true, nil
	}
	if err := r.session.NeedIndexes(ctx); err != nil {
		return false, err
	}
	if p.Filter.Search == "" || len(p.sets) > 0 && p.sets[0].size <= fewUsers {
		return true, nil
	}
	// Counting a common text takes a scan of everyone, which many candidates
	// still beat. A page of it alone is found at once.
	limit := fewUsers * 4
	if p.Count {
		limit = max(limit, p.population/scanSpeedup)
	}
	ids, listed, err := r.session.Candidates(ctx, p.search(), limit)
	if err != nil || !listed {
		return true, err
	}
	p.Filter.IDs = ids
	return len(ids) > 0, nil
}

func (p *plan) search() Search {
	return Search{Text: distinct(p.Filter.Search), in: p.Filter.SearchIn}
}

// measure reads the totals of the filter's labels. It returns false if one of
// the sets has no users.
func (p *plan) measure(ctx context.Context, r reader) (possible bool, err error) {
	wanted := []string{labelEveryone}
	for _, set := range p.sets {
		wanted = append(wanted, set.labels...)
	}
	b := r.builder()
	totals := map[string]int{}
	if _, err := p.readTotals(ctx, r, b, "label"+anyOf(b, wanted), totals); err != nil {
		return false, err
	}
	p.population = totals[labelEveryone]
	for i := range p.sets {
		set := &p.sets[i]
		if set.minLevel > 0 {
			b := r.builder()
			atLeast := "label >= " + b.arg(levelLabel(set.minLevel)) + " AND label < " + b.arg(pastPrefix(prefixLevel))
			levels, err := p.readTotals(ctx, r, b, atLeast, totals)
			if err != nil {
				return false, err
			}
			set.labels = append(set.labels, levels...)
		}
		set.weigh(totals)
	}
	slices.SortStableFunc(p.sets, func(a, b labelSet) int { return cmp.Compare(a.size, b.size) })
	return p.population > 0 && (len(p.sets) == 0 || p.sets[0].size > 0), nil
}

// readTotals puts in totals the labels that meet a condition, and returns them.
func (p *plan) readTotals(ctx context.Context, r reader, b *builder, condition string, totals map[string]int) ([]string, error) {
	text := "SELECT label, sum(total) FROM userkit_totals WHERE " + condition + " AND " + p.states.test("state") + " GROUP BY label"
	return collect(ctx, r.session, b.statement(text, false), func(rows *sql.Rows) (label string, err error) {
		var total int
		err = rows.Scan(&label, &total)
		totals[label] = total
		return label, err
	})
}

func (set *labelSet) weigh(totals map[string]int) {
	set.labels = slices.DeleteFunc(set.labels, func(label string) bool { return totals[label] == 0 })
	slices.SortFunc(set.labels, func(a, b string) int {
		return cmp.Or(cmp.Compare(totals[b], totals[a]), cmp.Compare(a, b))
	})
	set.labels = slices.Compact(set.labels)
	for _, label := range set.labels {
		set.size += totals[label]
		set.largest = max(set.largest, totals[label])
	}
}

// testedSets returns the sets that the states don't imply.
func (p *plan) testedSets() []labelSet {
	return slices.DeleteFunc(slices.Clone(p.sets), func(set labelSet) bool { return set.implied })
}

// totalIsKept reports whether the totals give the count, or all but a correction.
func (p *plan) totalIsKept() bool { return !p.testsRows() && len(p.testedSets()) <= 1 }

func (p *plan) count(ctx context.Context, r reader) (total int, err error) {
	if !p.totalIsKept() {
		err = r.session.Query(ctx, p.countStatement(r.builder()), Into(&total))
		return total, err
	}
	total = p.population
	if tested := p.testedSets(); len(tested) == 1 {
		var others int
		if len(tested[0].labels) > 1 {
			if err := r.session.Query(ctx, p.othersStatement(r.builder(), tested[0]), Into(&others)); err != nil {
				return 0, err
			}
		}
		total = tested[0].largest + others
	}
	if len(p.Filter.ExcludeIDs) == 0 {
		return total, nil
	}
	excluded := *p
	excluded.Filter.IDs, excluded.Filter.ExcludeIDs = p.Filter.ExcludeIDs, nil
	n, err := excluded.count(ctx, r)
	return total - n, err
}

const unknownTotal = -1

// countedPage counts and sorts the users that the filter names, fetching each once.
func (p *plan) countedPage(ctx context.Context, r reader) (result users.Selected, err error) {
	result.Users, err = r.queryUsers(ctx, p.countedPageStatement(r.builder()), p.Limit, &result.Total)
	if err == nil && len(result.Users) == 0 && (p.Offset > 0 || p.After != nil) {
		result.Total, err = p.count(ctx, r) // there was no row to carry it
	}
	return result, err
}

// page fetches the selected run. With the total in hand, it stops at the last
// match, and walks in from the nearer end.
func (p *plan) page(ctx context.Context, r reader, total int) ([]users.User, error) {
	backwards := false
	if total != unknownTotal {
		p.Limit = min(p.Limit, total-p.Offset)
		if behind := total - p.Offset - p.Limit; p.After == nil && behind < p.Offset {
			backwards, p.Desc, p.Offset = true, !p.Desc, behind
		}
	}
	if p.Limit <= 0 {
		return nil, ctx.Err()
	}
	list, err := r.queryUsers(ctx, p.pageStatement(r.builder(), p.wayIn(total)), p.Limit)
	if backwards {
		slices.Reverse(list)
	}
	return list, err
}

// A way is how a statement reaches its users.
type way int

const (
	byKeys        way = iota // fetch those that the filter names, and sort them
	byLabel                  // fetch those of the smallest set, and sort them
	inLabelsOrder            // walk the smallest set, which is kept by ID and by name
	inOrder                  // walk everyone
)

func (p *plan) wayIn(total int) way {
	if hasKeys(&p.Filter) {
		return byKeys
	}
	if len(p.sets) == 0 {
		return inOrder
	}
	smallest := p.sets[0]
	if p.order().labels && len(smallest.labels) <= maxMergedLabels && (!p.testsRows() || p.setIsNarrow()) {
		return inLabelsOrder
	}
	if total == unknownTotal {
		total = smallest.size
	}
	walked := (float64(p.Offset) + float64(p.Limit)) * float64(p.population) / float64(total)
	if p.setIsNarrow() && float64(smallest.size) <= walked {
		return byLabel
	}
	return inOrder
}

// setIsNarrow reports whether fetching the users of the smallest set beats
// testing everyone for it.
func (p *plan) setIsNarrow() bool {
	return len(p.sets) > 0 && p.sets[0].size <= max(fewUsers, p.population/2)
}
