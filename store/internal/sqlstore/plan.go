package sqlstore

import (
	"cmp"
	"context"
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
	states  states
	terms   []term
	periods []period
	sets    []labelSet // the smallest first, once measured
	subsets []subset   // likewise

	// population is the number of users in those states, once measured.
	population int
}

func newPlan(sel users.Selection) *plan {
	p := &plan{Selection: sel, states: statesOf(&sel.Filter)}
	p.Offset = max(p.Offset, 0)
	p.terms, p.periods = termsOf(&sel.Filter), periodsOf(&sel.Filter)
	p.sets, p.subsets = labelSetsOf(&sel.Filter, p.states), subsetsOf(&sel.Filter)
	return p
}

// hasKeys reports whether a filter names its users, and so is its own way in.
func hasKeys(f *users.Filter) bool {
	return len(f.IDs)+len(f.UUIDs)+len(f.Logins)+len(f.Slugs)+len(f.ExternalIDs) > 0
}

// testsRows reports whether the filter needs more of a user than labels have.
func (p *plan) testsRows() bool {
	f := &p.Filter
	return hasKeys(f) || len(p.terms)+len(p.periods)+len(p.subsets) > 0 || f.Suspended != nil ||
		!f.TrashedBefore.IsZero() || !f.IdleSince.IsZero()
}

func (p *plan) needsTotals() bool {
	return len(p.sets) > 0 || !hasKeys(&p.Filter) && (p.Count || p.Offset >= deepOffset || len(p.terms)+len(p.subsets) > 0)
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
	if p.Count && p.Limit > 0 && (hasKeys(&p.Filter) || p.subsetIsNarrowest() && p.subsetIsSmall()) {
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
	isEmpty := func(period period) bool { return period.from >= period.before }
	if p.states.empty() || len(p.terms) > 0 && p.Filter.SearchIn&everySlot == 0 || slices.ContainsFunc(p.periods, isEmpty) {
		return false, nil
	}
	if !hasKeys(&p.Filter) {
		if err := r.session.NeedIndexes(ctx); err != nil {
			return false, err
		}
		if possible, err := p.measureSubsets(ctx, r); err != nil || !possible {
			return false, err
		}
	}
	// A page of a small subset is counted as it is fetched, and needs no totals.
	if p.needsTotals() && (!p.subsetIsSmall() || len(p.sets) > 0) {
		if possible, err := p.measure(ctx, r); err != nil || !possible {
			return false, err
		}
	}
	if hasKeys(&p.Filter) || len(p.terms) == 0 || len(p.sets) > 0 && p.sets[0].size <= fewUsers || p.subsetIsSmall() {
		return true, nil
	}
	return p.narrowToCandidates(ctx, r)
}

// subsetIsSmall is false while the subsets aren't measured.
func (p *plan) subsetIsSmall() bool {
	return len(p.subsets) > 0 && 0 < p.subsets[0].size && p.subsets[0].size <= fewUsers
}

// narrowToCandidates has the search index name the users, unless they are too many.
func (p *plan) narrowToCandidates(ctx context.Context, r reader) (possible bool, err error) {
	// Counting a common text takes a scan of everyone, which many candidates
	// still beat. A page of it alone is found at once.
	limit := fewUsers * 4
	if p.Count {
		limit = max(limit, p.population/scanSpeedup)
	}
	texts := make([]string, len(p.terms))
	for i, term := range p.terms {
		texts[i] = term.text
	}
	ids, listed, err := r.session.Candidates(ctx, texts, limit)
	if err != nil || !listed {
		return true, err
	}
	p.Filter.IDs = ids
	return len(ids) > 0, nil
}

// measureSubsets puts the smallest subset first. It returns false if one has no users.
func (p *plan) measureSubsets(ctx context.Context, r reader) (possible bool, err error) {
	for i := range p.subsets {
		if p.subsets[i].size, err = p.subsets[i].measure(ctx, r, p.states); err != nil || p.subsets[i].size == 0 {
			return false, err
		}
	}
	slices.SortStableFunc(p.subsets, func(a, b subset) int { return cmp.Compare(a.size, b.size) })
	return true, nil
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
	text := "SELECT label, sum(total) FROM userkit_totals" + where(append(p.states.tests("state"), condition)) + " GROUP BY label"
	return collect(ctx, r.session, b.statement(text, false), func(rows Row) (label string, err error) {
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

// countedPage counts and sorts the users that the filter names, or those of a
// small subset, fetching each once.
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
	p.startAtCursor()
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
	bySubset                 // likewise for the smallest subset
	inLabelsOrder            // walk the smallest set, which is kept by ID and by name
	inOrder                  // walk everyone
)

func (p *plan) wayIn(total int) way {
	// walked is about how many users come up in order before the page is full.
	walked := func(matches int) float64 {
		if total != unknownTotal {
			matches = total
		}
		return (float64(p.Offset) + float64(p.Limit)) * float64(p.population) / float64(matches)
	}
	switch {
	case hasKeys(&p.Filter):
		return byKeys
	case p.subsetIsNarrowest():
		smallest := p.subsets[0]
		// IDs often rise with the time of registering, so a walk could meet a period last.
		fromIndexAlone := smallest.index == registered.index && (p.order().column == "" || p.OrderBy == users.OrderDisplayName)
		if smallest.index != p.order().index && (fromIndexAlone || float64(smallest.size) <= max(fewUsers, walked(smallest.size))) {
			return bySubset
		}
		return inOrder
	case len(p.sets) == 0:
		return inOrder
	}
	smallest := p.sets[0]
	if p.order().labels && len(smallest.labels) <= maxMergedLabels && (!p.testsRows() || p.setIsNarrow()) {
		return inLabelsOrder
	}
	if p.setIsNarrow() && float64(smallest.size) <= walked(smallest.size) {
		return byLabel
	}
	return inOrder
}

// isNarrow reports whether fetching so many users beats testing everyone.
func (p *plan) isNarrow(size int) bool { return size <= max(fewUsers, p.population/2) }

func (p *plan) setIsNarrow() bool { return len(p.sets) > 0 && p.isNarrow(p.sets[0].size) }

// subsetIsNarrowest reports whether the smallest subset is narrow, and no set is
// more so. Subsets are measured only if the filter names no users.
func (p *plan) subsetIsNarrowest() bool {
	return len(p.subsets) > 0 && p.isNarrow(p.subsets[0].size) && (len(p.sets) == 0 || p.subsets[0].size <= p.sets[0].size)
}

// startAtCursor moves the near end of a period of registering up to the cursor of
// that order, since SQLite seeks to only one of the two.
func (p *plan) startAtCursor() {
	if p.After == nil || p.OrderBy != users.OrderRegistered || len(p.periods) == 0 || p.periods[0].calendar != registered {
		return
	}
	if period, at := &p.periods[0], p.After.Time.UnixMicro(); p.Desc {
		period.before = min(period.before, at+1)
	} else {
		period.from = max(period.from, at)
	}
}
