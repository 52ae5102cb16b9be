package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

// loadPocketBase replaces dir with an app that holds size people.
func loadPocketBase(ctx context.Context, dir string, size int) (load, error) {
	log.Printf("loading %s users into PocketBase", grouped(size))
	partial := dir + ".partial"
	if err := errors.Join(os.RemoveAll(dir), os.RemoveAll(partial)); err != nil {
		return load{}, err
	}
	var output strings.Builder
	cmd := childCommand(ctx, partFillPocketBase, partial, strconv.Itoa(size))
	cmd.Stdout = &output
	if _, err := complete(cmd); err != nil {
		return load{}, err
	}
	took, err := time.ParseDuration(output.String())
	return load{size: size, took: took}, errors.Join(err, os.Rename(partial, dir))
}

// importSample is how many people PocketBase imports when its full set is
// reused. A smaller table only makes it faster.
const importSample = 50_000

// preparePocketBase loads the people unless they are there from an earlier run.
func (b *bench) preparePocketBase(ctx context.Context) (dir string, err error) {
	dir = filepath.Join(b.dir, fmt.Sprint("pocketbase-", b.size))
	switch _, missing := os.Stat(dir); {
	case missing != nil || b.reload.has(systemPocketBase):
		b.loads[systemPocketBase], err = loadPocketBase(ctx, dir, b.size)
	case b.rows.has(rowImport):
		sample := filepath.Join(b.dir, "pocketbase-sample")
		defer os.RemoveAll(sample)
		b.loads[systemPocketBase], err = loadPocketBase(ctx, sample, min(b.size, importSample))
	}
	return dir, err
}

func (b *bench) startPocketBase(ctx context.Context) (*server, error) {
	dir, err := b.preparePocketBase(ctx)
	if err != nil {
		return nil, err
	}
	s, err := launch(systemPocketBase, "/api/health", func(addr string) *exec.Cmd {
		return childCommand(ctx, partServePocketBase, dir, addr)
	})
	if err != nil {
		return nil, err
	}
	s.path, s.file = pocketBasePath, filepath.Join(dir, "data.db")
	return s, s.signIn(s.request(http.MethodPost, "/api/collections/_superusers/auth-with-password",
		fmt.Sprintf(`{"identity":%q,"password":%q}`, pocketBaseSuperuser, password)))
}

func pocketBasePath(q question) string {
	const records = "/api/collections/users/records"
	if q.id != 0 {
		return records + "/" + pocketBaseID(q.id)
	}
	// Its indexes end in the rowid, so breaking ties by that costs nothing.
	query := url.Values{"sort": {"name,@rowid"}, "perPage": {strconv.Itoa(perPage)}, "page": {strconv.Itoa(q.offset/perPage + 1)}}
	if !q.total {
		query.Set("skipTotal", "true")
	}
	if q.role != "" {
		query.Set("filter", fmt.Sprintf("role=%q", q.role))
	}
	if q.search != "" {
		query.Set("filter", fmt.Sprintf("name~%[1]q||username~%[1]q||email~%[1]q", q.search))
	}
	return records + "?" + query.Encode()
}
