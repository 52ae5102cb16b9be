package sqlstore

import (
	"cmp"
	"context"
	"maps"
	"slices"
)

var totalsTable = table{
	name:       "userkit_totals",
	columns:    []string{"label", "state", "total"},
	onConflict: "ON CONFLICT (label, state) DO UPDATE SET total = userkit_totals.total + excluded.total",
}

// A bucket is the key of userkit_totals.
type bucket struct {
	label string
	state state
}

func (w *writer) tally(r *row, change int) {
	w.totals[bucket{labelEveryone, r.state}] += change
	w.totals[bucket{registered.label(dayOf(r.RegisteredAt.UnixMicro())), r.state}] += change
	w.totals[bucket{seen.label(dayOf(r.LastSeenAt.UnixMicro())), r.state}] += change
	for _, label := range r.labels {
		w.totals[bucket{label, r.state}] += change
	}
}

// saveTotals writes the changes to the totals. It waits until they are needed,
// so that an import writes each once.
func (w *writer) saveTotals(ctx context.Context) error {
	var values []any
	var shrunk []string
	for _, b := range slices.SortedFunc(maps.Keys(w.totals), func(a, b bucket) int {
		return cmp.Or(cmp.Compare(a.label, b.label), cmp.Compare(a.state, b.state))
	}) {
		change := w.totals[b]
		if change != 0 {
			values = append(values, b.label, int64(b.state), int64(change))
		}
		if change < 0 {
			shrunk = append(shrunk, b.label)
		}
	}
	clear(w.totals)
	if w.dialect.Insert().AppendTotals {
		return w.insert(ctx, &table{name: totalsTable.name, columns: totalsTable.columns}, values)
	}
	if err := w.insert(ctx, &totalsTable, values); err != nil || len(shrunk) == 0 {
		return err
	}
	b := w.builder()
	return w.session.Exec(ctx, b.statement("DELETE FROM userkit_totals WHERE total = 0 AND label"+anyOf(b, shrunk), false))
}
