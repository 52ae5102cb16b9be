package postgres_test

import (
	"context"
	"regexp"
	"strings"
	"testing"

	"github.com/userkit/userkit/internal/pgtest"
	"github.com/userkit/userkit/store/internal/sqlstore"
	"github.com/userkit/userkit/store/internal/sqltest"
	"github.com/userkit/userkit/store/postgres"
)

// largeScan leaves out the tables that are small or, in a crowd, empty.
var largeScan = regexp.MustCompile(`Seq Scan on userkit_(users|labels|credentials|events|meta)`)

func TestCrowd(t *testing.T) {
	t.Parallel()
	// A crowd is so small that a scan is cheap, so make it the last resort.
	store := open(t, with(t, with(t, pgtest.URL(t), "enable_seqscan", "off"), "jit", "off"))
	must(t, sqltest.Fill(t.Context(), store, sqltest.CrowdSize))
	t.Run("every way gives the same answer", func(t *testing.T) { sqltest.EveryWayGivesTheSameAnswer(t, store) })
	t.Run("hot calls use their indexes", func(t *testing.T) {
		for name, plan := range sqltest.Plans(t, postgres.BackendOf(store), explain) {
			if plan == "" || largeScan.MatchString(plan) {
				t.Errorf("%s scans a table:\n%s", name, plan)
			}
			seeks := strings.HasPrefix(name, "cursor") || strings.HasPrefix(name, "user_by")
			if seeks && !strings.Contains(strings.Replace(plan, "Index Cond: (id = page.i)", "", 1), "Index Cond") {
				t.Errorf("%s doesn't seek:\n%s", name, plan)
			}
			if ordered := strings.HasPrefix(name, "cursor") || strings.HasPrefix(name, "page"); ordered && strings.Contains(plan, "Sort Key: u.") {
				t.Errorf("%s sorts:\n%s", name, plan)
			}
		}
	})
}

func explain(ctx context.Context, session sqlstore.Session, s sqlstore.Statement) ([]string, error) {
	s.SQL = "EXPLAIN " + s.SQL
	return sqlstore.Column[string](ctx, session, s)
}
