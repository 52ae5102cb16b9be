package main

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
)

// A comparison is a row that every system is measured at.
type comparison struct {
	name, work string
	target     float64 // how many times as fast as PocketBase userkit is to be

	// perSecond is the number of requests, one at a time, for each second of
	// -time. If it is 0, the row counts replies under load instead.
	perSecond float64

	// question makes the ith one for a set of size people.
	question func(random *rand.Rand, i, size int) question
}

const rowImport = "import"

var comparisons = []comparison{
	{"read", "read one user, 8 connections", 2, 0, lookup},
	{"page", "first page, no total, 8 connections", 2.5, 0, always(question{})},
	{"total", "first page with total", 50, 20, always(question{total: true})},
	{"role", "one role (1%) with total", 3, 50, always(question{role: "editor", total: true})},
	{"search-few", "search for a full name", 300, 2, searchFor(func(p person, _ int) string { return p.name })},
	{"search-some", "search for a surname", 20, 4, searchFor(func(p person, _ int) string {
		_, surname, _ := strings.Cut(p.name, " ")
		return surname
	})},
	{"search-many", "search, a quarter of all match", 2, 2, searchFor(func(_ person, i int) string {
		return providers[i%len(providers)]
	})},
	{"search-1", "search of 1 character", 1, 3, searchFor(func(p person, _ int) string { return p.name[:1] })},
	{"search-2", "search of 2 characters", 1, 3, searchFor(func(p person, _ int) string { return p.name[:2] })},
	{"offset", "page at 90% by offset, no total", 1.5, 10, func(random *rand.Rand, _, size int) question {
		return question{offset: deepOffset(random, size)}
	}},
}

func lookup(random *rand.Rand, _, size int) question { return question{id: 1 + random.IntN(size)} }

func always(q question) func(*rand.Rand, int, int) question {
	return func(*rand.Rand, int, int) question { return q }
}

// searchFor takes each term from somebody in the set, so that it has a match.
func searchFor(term func(p person, i int) string) func(*rand.Rand, int, int) question {
	return func(random *rand.Rand, i, size int) question {
		return question{search: strings.ToLower(term(personWithID(1+random.IntN(size)), i)), total: true}
	}
}

// deepOffset is that of a page within a thousandth of the set behind 90%.
func deepOffset(random *rand.Rand, size int) int {
	return (size*9/10 + random.IntN(size/1000+1)) / perPage * perPage
}

// questions returns the same ones in every run.
func questions(n, size int, next func(*rand.Rand, int, int) question) []question {
	random, list := rand.New(rand.NewPCG(2, 3)), make([]question, n)
	for i := range list {
		list[i] = next(random, i, size)
	}
	return list
}

// loadQuestions is how many a row under load goes round.
const loadQuestions = 200_000

func (b *bench) compare(c comparison) error {
	referee := &referee{answers: map[question]verdict{}}
	var contenders []contender
	var names []string
	for _, s := range b.servers {
		if s.name == systemNothing && c.perSecond > 0 {
			continue
		}
		take, err := b.contender(c, s, referee)
		if err != nil {
			return err
		}
		contenders, names = append(contenders, take), append(names, s.name)
	}
	medians, err := b.byTurns(contenders...)
	if err != nil {
		return err
	}
	row := comparedRow{work: c.work, target: c.target, unit: perSecond, figures: map[string]float64{}}
	if c.perSecond > 0 {
		row.unit = seconds
	}
	if len(referee.totals) > 0 {
		row.work += fmt.Sprintf(" (%s matches)", grouped(int(median(referee.totals))))
	}
	for i, name := range names {
		row.figures[name] = medians[i]
	}
	b.report.compared = append(b.report.compared, row)
	return nil
}

// contender gives every server the same questions in the same turn. Each timed
// answer is checked afterwards; of those under load, a sample is checked before.
func (b *bench) contender(c comparison, s *server, r *referee) (contender, error) {
	if c.perSecond == 0 {
		list := questions(min(b.size, loadQuestions), b.size, c.question)
		if s.name != systemNothing {
			if _, err := r.examine(s, list[:200]); err != nil {
				return nil, err
			}
		}
		return b.underLoad(s, list), nil
	}
	n := b.scaled(c.perSecond)
	list := questions(n*(b.turns+1), b.size, c.question)
	return func(turn int) ([]float64, error) { return r.examine(s, list[turn*n:][:n]) }, nil
}

// A referee checks that all servers give the answer that the first one gave.
type referee struct {
	answers map[question]verdict
	totals  []float64 // of the searches
}

type verdict struct {
	answer
	from string
}

// examine asks the questions one by one, and returns the seconds that each took.
func (r *referee) examine(s *server, list []question) ([]float64, error) {
	took, bodies, err := s.latencies(s.requests(list))
	for i := 0; err == nil && i < len(list); i++ {
		err = r.judge(s.name, list[i], bodies[i])
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", s.name, err)
	}
	return took, nil
}

func (r *referee) judge(from string, q question, body []byte) error {
	got, err := parseAnswer(q, body)
	switch first, asked := r.answers[q]; {
	case err != nil:
		return err
	case len(got.usernames) == 0 || slices.Contains(got.usernames, "") || q.total && got.total < len(got.usernames):
		return fmt.Errorf("%+v lacks users or their total: %.500s", q, body)
	case q.id != 0 && got.usernames[0] != personWithID(q.id).username:
		return fmt.Errorf("user %d is %s, not %s", q.id, got.usernames[0], personWithID(q.id).username)
	case !asked:
		r.answers[q] = verdict{got, from}
		if q.search != "" {
			r.totals = append(r.totals, float64(got.total))
		}
	case got.total != first.total || !slices.Equal(got.usernames, first.usernames):
		return fmt.Errorf("%+v gave\n%+v\nbut %s gave\n%+v", q, got, first.from, first.answer)
	}
	return nil
}

func (b *bench) compareImports() {
	row := comparedRow{work: "import with ready hashes", target: 5, unit: rowsPerSecond, figures: map[string]float64{}}
	for system, l := range b.loads {
		row.figures[system] = l.rate()
		if l.size != b.size {
			row.work += fmt.Sprintf(" (PocketBase: the first %s)", grouped(l.size))
		}
	}
	b.report.compared = append(b.report.compared, row)
}
