package sqlite_test

import (
	"context"
	"regexp"
	"strings"
	"testing"

	"github.com/userkit/userkit/store/internal/sqlstore"
	"github.com/userkit/userkit/store/internal/sqltest"
	"github.com/userkit/userkit/store/sqlite"
	"github.com/userkit/userkit/users"
)

func TestCrowd(t *testing.T) {
	t.Parallel()
	store := open(t, newPath(t))
	must(t, sqltest.Fill(t.Context(), store, sqltest.CrowdSize))
	t.Run("every way gives the same answer", func(t *testing.T) { sqltest.EveryWayGivesTheSameAnswer(t, store) })
	t.Run("hot calls use their indexes", func(t *testing.T) {
		for name, plan := range sqltest.Plans(t, sqlite.BackendOf(store), explain) {
			checkPlan(t, name, plan)
		}
	})
	t.Run("search uses the trigrams", func(t *testing.T) {
		search := users.Selection{Filter: users.Filter{Search: "maria", SearchIn: users.FieldName}, Count: true}
		before, err := store.Users(t.Context(), search)
		must(t, err)
		writer := sqlite.WriterOf(store)
		exec(t, writer, "INSERT INTO userkit_search (userkit_search) VALUES ('delete-all')")
		after, err := store.Users(t.Context(), search)
		must(t, err)
		if before.Total == 0 || after.Total != 0 {
			t.Errorf("found %d users with the index and %d without, want some and none", before.Total, after.Total)
		}
	})
}

// wantedSteps gives a step that the plan of each call, by the start of its name,
// must have.
var wantedSteps = map[string]string{
	"page":        `SCAN u USING COVERING INDEX userkit_users_by_name`,
	"offset":      `SCAN u USING COVERING INDEX userkit_users_by_name`,
	"cursor":      `SEARCH u USING COVERING INDEX userkit_users_\w+ \((\(\w+,sort_id\)|sort_id)[<>]`,
	"role":        `COVERING INDEX userkit_labels_by_name \(label=\?\)`,
	"published":   `COVERING INDEX userkit_labels_by_name \(label=\?\)`,
	"cards":       `SCAN u USING COVERING INDEX userkit_users_by_card`,
	"meta":        `SEARCH m USING PRIMARY KEY \(digest=\?\)`,
	"week":        `INDEX userkit_users_by_registered \(registered_at>\? AND registered_at<\?\)`,
	"week_by":     `COVERING INDEX userkit_users_by_registered`,
	"seen":        `INDEX userkit_users_seen \(seen_day>`,
	"suspended":   `INDEX userkit_users_suspended \(suspended_until>`,
	"credentials": `userkit_credentials_user \(user_id=\?`,
	"events":      `userkit_events_user \(user_id=\? AND rowid<\?\)`,
}

var (
	tableScan = regexp.MustCompile(`(?m)^SCAN (userkit_\w+|[a-z])\b`)
	unsorted  = regexp.MustCompile(`^(page|offset|cursor|role$|role_of_most|published|trash|last_admin|idle_guests|old_trash|events)`)
)

func checkPlan(t *testing.T, name, plan string) {
	// A page in an index's order stops after its last user.
	scans := 0
	if strings.HasPrefix(name, "page") || strings.HasPrefix(name, "offset") || name == "cards" {
		scans = 1
	}
	if strings.HasPrefix(name, "total") && strings.Contains(plan, "userkit_users") {
		t.Errorf("%s reads users:\n%s", name, plan)
	}
	plan = strings.ReplaceAll(plan, "SCAN userkit_schema\n", "") // which has one row
	if plan == "" || len(tableScan.FindAllString(plan, -1)) != scans {
		t.Errorf("%s should have %d scans:\n%s", name, scans, plan)
	}
	if unsorted.MatchString(name) && strings.Contains(plan, "TEMP B-TREE") {
		t.Errorf("%s sorts:\n%s", name, plan)
	}
	for prefix, step := range wantedSteps {
		if strings.HasPrefix(name, prefix) && !regexp.MustCompile(step).MatchString(plan) {
			t.Errorf("%s lacks the step %s:\n%s", name, step, plan)
		}
	}
}

func explain(ctx context.Context, session sqlstore.Session, s sqlstore.Statement) (lines []string, err error) {
	s.SQL = "EXPLAIN QUERY PLAN " + s.SQL
	err = session.Query(ctx, s, func(rows sqlstore.Row) error {
		var id, parent, cost int
		var line string
		err := rows.Scan(&id, &parent, &cost, &line)
		lines = append(lines, line)
		return err
	})
	return lines, err
}
