// Bench measures userkit beside PocketBase on one seeded set of users, and
// prints the results as Markdown. Run it from its own folder:
//
//	go run . -size 1000000 -data /var/tmp/userkit-bench
//
// README.md has the method, and -h lists the flags.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"
)

const (
	systemSQLite     = "sqlite"
	systemPocketBase = "pocketbase"
	systemPostgres   = "postgres"
	systemNothing    = "nothing"
)

// minSize leaves the set that is a tenth as large some pages to turn.
const minSize = 1000

type options struct {
	size     int
	dir      string
	binary   string
	released string
	postgres string
	turns    int
	turn     time.Duration

	systems, rows, reload choice
}

func main() {
	playPartIfChild()
	log.SetFlags(log.Ltime)
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, os.Args[1:], os.Stdout)
	stop()
	if err != nil && !errors.Is(err, flag.ErrHelp) {
		log.Fatal(err)
	}
}

func parseOptions(args []string) (options, error) {
	systems := []string{systemSQLite, systemPocketBase, systemPostgres, systemNothing}
	o := options{systems: choiceOfAll(systems), rows: choiceOfAll(rowNames()), reload: choice{offered: systems[:3]}}
	flags := flag.NewFlagSet("bench", flag.ContinueOnError)
	flags.IntVar(&o.size, "size", 100_000, "the number of users")
	flags.StringVar(&o.dir, "data", "", "a `folder` that keeps the loaded users for later runs (default: a temporary one)")
	flags.StringVar(&o.binary, "userkit", "", "the userkit `program` to measure (default: built from this checkout)")
	flags.StringVar(&o.released, "released", "", "the first release's userkit `program`, for the row of the migration")
	flags.StringVar(&o.postgres, "postgres", "", "the `URL` of a server on which to create a database (default: $USERKIT_TEST_POSTGRES, else a throwaway cluster)")
	flags.IntVar(&o.turns, "turns", 5, "how many turns each system gets at each row")
	flags.DurationVar(&o.turn, "time", 2*time.Second, "the length of a turn under load; other turns scale their number of requests with it")
	flags.Var(&o.systems, "systems", "the `list` of systems to run")
	flags.Var(&o.rows, "rows", "the `list` of rows to measure")
	flags.Var(&o.reload, "reload", "the `list` of systems to load anew though -data has their users: sqlite, pocketbase, postgres")
	if err := flags.Parse(args); err != nil {
		return o, err
	}
	if o.postgres == "" {
		o.postgres = os.Getenv("USERKIT_TEST_POSTGRES")
	}
	switch {
	case flags.NArg() > 0:
		return o, fmt.Errorf("unexpected argument %q", flags.Arg(0))
	case o.size < minSize:
		return o, fmt.Errorf("-size must be at least %d", minSize)
	case o.turns < 1 || o.turn <= 0:
		return o, errors.New("-turns and -time must be positive")
	}
	return o, nil
}

// A choice is a flag that takes some of a list of names, with commas between.
type choice struct{ offered, chosen []string }

func choiceOfAll(names []string) choice { return choice{names, names} }

func (c *choice) has(name string) bool { return slices.Contains(c.chosen, name) }

func (c *choice) String() string { return strings.Join(c.chosen, ",") }

func (c *choice) Set(list string) error {
	c.chosen = strings.Split(list, ",")
	for _, name := range c.chosen {
		if !slices.Contains(c.offered, name) {
			return fmt.Errorf("%q is none of %s", name, strings.Join(c.offered, ", "))
		}
	}
	return nil
}

// A bench is one run.
type bench struct {
	options
	temporary bool // nothing is to be left behind
	cleanups  []func()

	servers            []*server       // in the order of their turns
	sqlite, onPostgres *server         // nil unless chosen
	loads              map[string]load // the imports of this run, by system
	report             report
}

func run(ctx context.Context, args []string, out io.Writer) error {
	o, err := parseOptions(args)
	if err != nil {
		return err
	}
	b := &bench{options: o, loads: map[string]load{}}
	defer func() {
		for _, cleanup := range slices.Backward(b.cleanups) {
			cleanup()
		}
	}()
	if err := b.setUp(ctx); err != nil {
		return err
	}
	// What was measured is worth having even if a later row fails.
	err = b.measure(ctx)
	return errors.Join(err, b.report.write(out, &b.options))
}

func (b *bench) atExit(cleanup func()) { b.cleanups = append(b.cleanups, cleanup) }

func (b *bench) setUp(ctx context.Context) error {
	if err := b.makeDir(); err != nil {
		return err
	}
	if err := b.buildUserkit(ctx); err != nil {
		return err
	}
	for _, system := range []struct {
		name  string
		start func(context.Context) (*server, error)
	}{
		{systemSQLite, b.startSQLite}, {systemPocketBase, b.startPocketBase},
		{systemPostgres, b.startPostgres}, {systemNothing, startNothing},
	} {
		if !b.systems.has(system.name) {
			continue
		}
		s, err := system.start(ctx)
		if errors.Is(err, errNoPostgres) {
			log.Print(err)
			continue
		} else if err != nil {
			return err
		}
		b.servers = append(b.servers, s)
		b.atExit(s.stop)
	}
	return nil
}

func (b *bench) makeDir() (err error) {
	if b.temporary = b.dir == ""; b.temporary {
		if b.dir, err = os.MkdirTemp("", "userkit-bench-"); err != nil {
			return err
		}
		b.atExit(func() { _ = os.RemoveAll(b.dir) })
		return os.Chmod(b.dir, 0o755) // PostgreSQL may run as another user.
	}
	if b.dir, err = filepath.Abs(b.dir); err != nil {
		return err
	}
	return os.MkdirAll(b.dir, 0o755)
}

func rowNames() []string {
	var names []string
	for _, c := range comparisons {
		names = append(names, c.name)
	}
	names = append(names, rowImport)
	for _, c := range checks {
		names = append(names, c.name)
	}
	return names
}

// runs reports whether a system was started. Any will do for "".
func (b *bench) runs(system string) bool {
	return system == "" || slices.ContainsFunc(b.servers, func(s *server) bool { return s.name == system })
}

func (b *bench) measure(ctx context.Context) error {
	for _, c := range comparisons {
		if b.rows.has(c.name) {
			if err := b.measureRow(ctx, c.name, func() error { return b.compare(c) }); err != nil {
				return err
			}
		}
	}
	if b.rows.has(rowImport) {
		b.compareImports()
	}
	for _, c := range checks {
		if b.rows.has(c.name) && b.runs(c.needs) {
			if err := b.measureRow(ctx, c.name, func() error { return c.run(b, ctx) }); err != nil {
				return err
			}
		}
	}
	return nil
}

// measureRow first reads the servers' files, because some virtual machines drop
// a file from the cache when it lies idle, even with memory to spare.
func (b *bench) measureRow(ctx context.Context, name string, measure func() error) error {
	log.Print("measuring ", name)
	for _, s := range b.servers {
		if s.name == systemPostgres {
			prewarm(ctx, s.db)
		} else if s.file != "" {
			if err := readIntoCache(s.file); err != nil {
				return err
			}
		}
	}
	if err := measure(); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}
