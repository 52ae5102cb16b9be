package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/userkit/userkit/store"
	"github.com/userkit/userkit/users"
)

const module = "github.com/userkit/userkit"

// buildUserkit builds the command in its own module, as its users would.
func (b *bench) buildUserkit(ctx context.Context) error {
	if b.binary != "" {
		return nil
	}
	root, err := command(ctx, "go", "list", "-m", "-f", "{{.Dir}}", module).Output()
	if err != nil {
		return fmt.Errorf("finding userkit's source (run this in the bench folder, or give -userkit): %w", err)
	}
	b.binary = filepath.Join(b.dir, "userkit")
	_, err = complete(command(ctx, "go", "build", "-C", strings.TrimSpace(string(root)), "-o", b.binary, "./cmd/userkit"))
	return err
}

// userkit returns a subcommand on db. The WordPress preset has the roles of the set.
func (b *bench) userkit(ctx context.Context, subcommand, db string, args ...string) *exec.Cmd {
	cmd := command(ctx, b.binary, append([]string{subcommand, "-compat", "wordpress"}, args...)...)
	cmd.Env = append(cmd.Env, "USERKIT_DB="+db)
	return cmd
}

// A load is a measured import.
type load struct {
	size   int
	took   time.Duration
	memory int64 // the peak, in bytes
}

func (l load) rate() float64 { return float64(l.size) / l.took.Seconds() }

// importPeople fills an empty store, and times the whole command.
func (b *bench) importPeople(ctx context.Context, system, db string, size int) (load, error) {
	log.Printf("loading %s users into userkit on %s", grouped(size), system)
	return b.importFile(ctx, db, "people.csv", size, writePeople)
}

func (b *bench) importFile(ctx context.Context, db, name string, size int, write func(string, int) error) (load, error) {
	file := filepath.Join(b.dir, name)
	defer os.Remove(file)
	if err := write(file, size); err != nil {
		return load{}, err
	}
	start := time.Now()
	p, err := complete(b.userkit(ctx, "import", db, file))
	if err != nil {
		return load{}, err
	}
	result := load{size: size, took: time.Since(start), memory: p.peak.Load()}
	if !holds(ctx, db, size) {
		return load{}, fmt.Errorf("the import of %s did not leave %d users", name, size)
	}
	return result, nil
}

// holds reports whether db opens, and has that many users.
func holds(ctx context.Context, db string, size int) bool {
	opened, err := store.Open(ctx, db)
	if err != nil {
		return false
	}
	defer opened.Close()
	all, err := opened.Users(ctx, users.Selection{Count: true})
	return err == nil && all.Total == size
}

// mustLoad reports whether a system's users are to be loaded even if it has them.
func (b *bench) mustLoad(system string) bool { return b.reload.has(system) || b.rows.has(rowImport) }

// sqliteFile returns a database of size people, and its import if that was needed.
func (b *bench) sqliteFile(ctx context.Context, size int, anew bool) (file string, loaded load, err error) {
	file = b.sqlitePath(size)
	if anew || !holds(ctx, file, size) {
		if err := removeSQLite(file); err != nil {
			return "", load{}, err
		}
		if loaded, err = b.importPeople(ctx, systemSQLite, file, size); err != nil {
			return "", load{}, err
		}
	}
	return file, loaded, readIntoCache(file)
}

func (b *bench) sqlitePath(size int) string {
	return filepath.Join(b.dir, fmt.Sprintf("userkit-%d.db", size))
}

// readIntoCache puts a file that is reused on a par with one just written.
func readIntoCache(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	_, err = io.Copy(io.Discard, file)
	return err
}

func (b *bench) startSQLite(ctx context.Context) (*server, error) {
	file, loaded, err := b.sqliteFile(ctx, b.size, b.mustLoad(systemSQLite))
	if err != nil {
		return nil, err
	}
	b.loads[systemSQLite] = loaded
	if b.sqlite, err = b.startUserkit(ctx, systemSQLite, file); err != nil {
		return nil, err
	}
	b.sqlite.file = file
	return b.sqlite, nil
}

func (b *bench) launchUserkit(ctx context.Context, name, db string) (*server, error) {
	return launch(name, "/healthz", func(addr string) *exec.Cmd { return b.userkit(ctx, "serve", db, "-addr", addr) })
}

// startUserkit serves db, signed in as its administrator.
func (b *bench) startUserkit(ctx context.Context, name, db string) (*server, error) {
	s, err := b.launchUserkit(ctx, name, db)
	if err != nil {
		return nil, err
	}
	s.path, s.db = userkitPath, db
	return s, s.signIn(userkitSignIn(s, 1))
}

func userkitSignIn(s *server, id int) request {
	anonymous := server{addr: s.addr}
	return anonymous.request(http.MethodPost, "/api/sessions", fmt.Sprintf(`{"login":%q,"password":%q}`, personWithID(id).username, password))
}

func userkitPath(q question) string {
	if q.id != 0 {
		return "/api/users/" + strconv.Itoa(q.id)
	}
	query := url.Values{"orderby": {cmp.Or(q.order, "name")}, "per_page": {strconv.Itoa(perPage)}}
	for name, value := range map[string]string{"roles": q.role, "search": q.search, "cursor": q.cursor} {
		if value != "" {
			query.Set(name, value)
		}
	}
	if q.offset > 0 {
		query.Set("offset", strconv.Itoa(q.offset))
	}
	if !q.total {
		query.Set("total", "false")
	}
	return strings.TrimSuffix("/api/users?"+query.Encode()+"&"+q.filter, "&")
}
