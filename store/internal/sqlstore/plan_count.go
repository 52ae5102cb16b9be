package sqlstore

import (
	"context"

	"github.com/userkit/userkit/users"
)

const unknownTotal = -1

// totalIsKept reports whether the totals give the count, or all but a correction.
func (p *plan) totalIsKept() bool { return !p.testsRows() && len(p.testedSets()) <= 1 }

// count returns the number of users who pass the filter. Where it can, it takes
// the bulk of that from the totals, and counts only the exceptions row by row.
func (p *plan) count(ctx context.Context, r reader) (total int, err error) {
	f := &p.Filter
	anyone := p.with(func(f *users.Filter) { f.Suspended = nil })
	anyTime := p.with(func(f *users.Filter) {
		for _, period := range p.periods {
			period.from, period.before = zeroMicros, zeroMicros
			period.confine(f)
		}
	})
	switch {
	case hasKeys(f):
	case f.Suspended != nil && !*f.Suspended && f.Search == "" && len(f.Words) == 0:
		return difference(ctx, r, anyone, p.with(func(f *users.Filter) { f.Suspended = new(true) }))
	case len(p.periods) == 1 && !anyTime.testsRows() && len(p.testedSets())+len(f.ExcludeIDs) == 0:
		period := p.periods[0]
		first, end := period.wholeDays()
		hasEnds := period.from != startOf(first) || period.before != startOf(end)
		// The ends take several statements, and so longer than a short period does.
		if isShort := len(p.subsets) > 0 && p.subsets[0].size <= 2*fewUsers; first < end && (!hasEnds || !isShort) {
			return p.countByDays(ctx, r, first, end)
		}
	case p.totalIsKept():
		return p.keptTotal(ctx, r)
	}
	err = r.session.Query(ctx, p.countStatement(r.builder()), Into(&total))
	return total, err
}

// with returns a plan that only counts, for a changed copy of p's filter.
func (p *plan) with(change func(*users.Filter)) *plan {
	sel := users.Selection{Filter: p.Filter, Count: true}
	change(&sel.Filter)
	return newPlan(sel)
}

func difference(ctx context.Context, r reader, all, except *plan) (int, error) {
	whole, err := all.run(ctx, r)
	if err != nil {
		return 0, err
	}
	part, err := except.run(ctx, r)
	return whole.Total - part.Total, err
}

// countByDays adds the ends of the period to the totals of its whole days.
func (p *plan) countByDays(ctx context.Context, r reader, first, end int64) (int, error) {
	whole := p.periods[0]
	total, err := whole.sumOfDays(ctx, r, p.states, first, end)
	for _, part := range []period{{whole.calendar, whole.from, startOf(first)}, {whole.calendar, startOf(end), whole.before}} {
		if err == nil && part.from < part.before {
			var counted users.Selected
			counted, err = p.with(part.confine).run(ctx, r)
			total += counted.Total
		}
	}
	return total, err
}

func (p *plan) keptTotal(ctx context.Context, r reader) (int, error) {
	total := p.population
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
