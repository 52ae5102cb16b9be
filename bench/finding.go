package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/userkit/userkit/store"
	"github.com/userkit/userkit/users"
)

// findings are the ways of finding people, each beside a simpler request.
var findings = []struct {
	what              string
	limit             float64
	measured, against func(*rand.Rand, int, int) question
}{
	{"a search by two words, against one for the full name", 2, func(random *rand.Rand, _, size int) question {
		words := strings.Fields(personWithID(1 + random.IntN(size)).name)
		slices.Reverse(words)
		return filtered("name", "words", strings.Join(words, " "))
	}, searchFor(func(p person, _ int) string { return p.name })},

	{"a look-up by a meta value, against one by id", 3, func(random *rand.Rand, _, size int) question {
		return filtered("id", "meta[customer]", personWithID(customerEvery*(1+random.IntN(size/customerEvery))).customer)
	}, lookup},

	{"a week's sign-ups by id, against the first page", 5, aWeekBy("id"), always(question{order: "id", total: true})},
	{"a week's sign-ups by display name, against the first page", 5, aWeekBy("display_name"), always(question{order: "display_name", total: true})},
}

// filtered takes pairs of a parameter's name and its value.
func filtered(order string, pairs ...string) question {
	query := url.Values{}
	for pair := range slices.Chunk(pairs, 2) {
		query.Set(pair[0], pair[1])
	}
	return question{order: order, filter: query.Encode(), total: true}
}

func aWeekBy(order string) func(*rand.Rand, int, int) question {
	return func(random *rand.Rand, _, size int) question {
		day := personWithID(1 + random.IntN(size)).registered
		return filtered(order, "registered_after", day.Format(time.DateOnly), "registered_before", day.AddDate(0, 0, 7).Format(time.DateOnly))
	}
}

// checkFinding measures each store that is running.
func (b *bench) checkFinding(ctx context.Context) error {
	for _, s := range b.servers {
		if s.db == "" {
			continue
		}
		for _, f := range findings {
			// A filter that the server ignored would be quick, and prove nothing.
			found, err := s.ask(s.requests(questions(1, b.size, f.measured))[0])
			if err == nil && (found.Total == 0 || found.Total > b.size/50) {
				err = fmt.Errorf("%s finds %d users", f.what, found.Total)
			}
			if err == nil {
				err = b.slowdown(s.onStore()+f.what, f.limit, b.asking(s, b.size, f.measured), b.asking(s, b.size, f.against))
			}
			if err != nil {
				return err
			}
		}
		if err := b.checkOverview(ctx, s); err != nil {
			return err
		}
	}
	return nil
}

// checkOverview calls the Service in this process, as the console does in the server's.
func (b *bench) checkOverview(ctx context.Context, s *server) (err error) {
	db, err := store.Open(ctx, s.db)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, db.Close()) }()
	service, err := users.New(db, users.Config{Now: func() time.Time { return endOfSet }})
	if err != nil {
		return err
	}
	medians, err := b.byTurns(timed(b.scaled(5), func() (time.Duration, error) {
		start := time.Now()
		overview, err := service.Overview(ctx, users.System)
		if err == nil && (overview.Active != b.size || overview.SeenLately == 0) {
			err = fmt.Errorf("the overview is %+v", overview)
		}
		return time.Since(start), err
	}))
	if err == nil {
		b.report.bounded(s.onStore()+"the console's overview", seconds, medians[0], 0.1)
	}
	return err
}
