package httpapi_test

import (
	"bytes"
	"context"
	"encoding/csv"
	"fmt"
	"image"
	"image/png"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/userkit/userkit/httpapi"
	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/users"
)

func picture(width, height int) string {
	var file strings.Builder
	if err := png.Encode(&file, image.NewGray(image.Rect(0, 0, width, height))); err != nil {
		panic(err)
	}
	return file.String()
}

func sizeOf(r reply) string {
	config := must(png.DecodeConfig(bytes.NewReader(r.is(200).Body.Bytes())))
	return fmt.Sprintf("%dx%d", config.Width, config.Height)
}

func TestAvatars(t *testing.T) {
	s := newSite(t, setup{store: onSQLite(t)})
	s.ann.do("GET /users/me/avatar").is(404)
	first := s.ann.typed("image/jpeg").send("PUT /users/me/avatar", picture(40, 20)).is(200).text("avatar_url")
	versioned := s.ann.do("GET "+strings.TrimPrefix(first, "http://example.com/api")).header("Content-Type", "image/png").
		header("X-Content-Type-Options", "nosniff").header("Cache-Control", "private, max-age=31536000, immutable")
	same(t, sizeOf(versioned), "40x20")
	same(t, sizeOf(s.admin.do("GET /users/2/avatar?size=10").header("Cache-Control", "private, no-cache")), "10x5")
	same(t, sizeOf(s.ann.do("GET /users/me/avatar?size=100")), "40x20")
	cached := s.ann.with("If-None-Match", versioned.etag())
	cached.do("GET /users/me/avatar").is(304)
	cached.do("GET /users/me/avatar?size=10").is(200)
	s.stranger.do("GET /users/2/avatar").is(401)
	s.ann.do("GET /users/me/avatar?size=0").faults(400, "size")

	if second := s.ann.sendParts("PUT /users/me/avatar?size=8", "file", picture(20, 40)).is(200).text("avatar_url"); second == first {
		t.Errorf("two images share the URL %s", first)
	}
	same(t, sizeOf(cached.do("GET /users/me/avatar")), "4x8")

	raw := s.ann.typed("image/png")
	raw.send("PUT /users/me/avatar", `<svg xmlns="http://www.w3.org/2000/svg"/>`).faults(400, "avatar")
	raw.send("PUT /users/me/avatar", "").faults(400, "avatar")
	raw.send("PUT /users/me/avatar", strings.Repeat("x", users.MaxAvatarBytes+1)).is(413)
	raw.send("PUT /users/1/avatar", picture(1, 1)).is(403)
	s.ann.sendParts("PUT /users/me/avatar", "image", picture(1, 1)).faults(400, "file")
	s.ann.do("GET /users/me/avatar").is(200)
	s.ann.do("DELETE /users/me/avatar").is(200, "avatar_url", "null")
	s.ann.do("GET /users/me/avatar").is(404)
}

func TestTheFallbackAvatarNeedsTheEmailToBeSeen(t *testing.T) {
	s := newSite(t, setup{Options: httpapi.Options{FallbackAvatar: httpapi.Gravatar}})
	for context, want := range map[string]bool{"edit": true, "view": false} {
		read := s.ann.do("GET /users/me?context=" + context)
		same(t, strings.HasPrefix(read.text("avatar_url"), "https://gravatar.com/avatar/"), want)
		s.ann.send("PUT /users/me", read.edited()).is(200)
	}
}

func rowsOf(t *testing.T, r reply) []map[string]string {
	t.Helper()
	records := must(csv.NewReader(bytes.NewReader(r.Body.Bytes())).ReadAll())
	var rows []map[string]string
	for _, record := range records[1:] {
		row := map[string]string{}
		for i, title := range records[0] {
			row[title] = record[i]
		}
		rows = append(rows, row)
	}
	return rows
}

func TestImport(t *testing.T) {
	s := newSite(t, setup{store: onSQLite(t)})
	admin := s.admin.typed("text/csv")
	const file = "username,password,Shoe size\nbo," + password + ",44\ncy,,38\n"
	dry := admin.send("POST /users/import?dry_run=true", file).is(200, "created", "2")
	if !strings.Contains(dry.text("warnings.0"), "Shoe size") {
		t.Errorf("no warning names the unknown column: %s", dry.Body)
	}
	s.admin.loosely().sendParts("POST /users/import", "file", file, "dry_run", "true").is(200, "created", "2")
	s.admin.sendParts("POST /users/import", "file", file, "dryrun", "true").faults(400, "dryrun")
	s.admin.sendParts("POST /users/import", "file", file, "file", file).faults(400, "file")
	admin.send("POST /users/import?dry_run&existing=all&date_order=dd", file).faults(400, "dry_run", "existing", "date_order")
	s.admin.do("GET /users").is(200, "total", "2")

	s.admin.sendParts("POST /users/import", "file", file).is(200, "created", "2", "updated", "0", "skipped", "0")
	s.signIn("bo", password).is(201)
	admin.send("POST /users/import", file).is(409, "errors.*.line", "[2,3]", "warnings", dry.at("warnings"))
	admin.send("POST /users/import?existing=skip", file).is(200, "skipped", "2")
	admin.send("POST /users/import?existing=update", "username,name\nbo,Bo\n").is(200, "updated", "1", "warnings", "[]")
	s.admin.form().loosely().send("POST /users/import", "username\ncurl-default\n").is(200, "created", "1")

	admin.send("POST /users/import?keep_ids=true&encoding=windows-1250&delimiter=%23&date_order=mdy",
		"id#username#registered_at\n70#\xe8ech#03/04/2020\n").is(200, "created", "1")
	s.admin.do("GET /users/70?context=edit").is(200, "username", `"čech"`, "registered_at", `"2020-03-04T00:00:00Z"`)
	s.ann.typed("text/csv").send("POST /users/import", file).is(403)
}

func rows(title, format string, n int) string {
	lines := []string{title}
	for i := range n {
		lines = append(lines, fmt.Sprintf(format, i))
	}
	return strings.Join(lines, "\n")
}

func TestImportFaultsHavePlacesAndACount(t *testing.T) {
	s := newSite(t, setup{})
	s.admin.typed("text/csv").send("POST /users/import", rows("username,email", "u%[1]d,nope%[1]d", 150)).
		is(400, "error_count", "150", "errors.0.field", `"email"`, "errors.99.line", "101", "errors.99.column", "2", "errors.100", "")
}

func TestImportRefusesManyPasswords(t *testing.T) {
	s := newSite(t, setup{})
	refused := s.admin.typed("text/csv").send("POST /users/import", rows("username,password", "u%d,"+password, 1001)).is(413)
	if !strings.Contains(refused.text("detail"), "userkit import") {
		t.Errorf("no pointer to the command: %s", refused.Body)
	}
	s.admin.typed("text/csv").send("POST /users/import?dry_run=true", rows("username,password", "u%d,"+password, 1000)).is(200)
}

func TestExport(t *testing.T) {
	s := newSite(t, setup{})
	s.ann.send("PATCH /users/me", `{"name":"=1+1"}`).is(200)
	file := s.admin.do("GET /users/export?include=2").is(200).header("Content-Type", "text/csv; charset=utf-8").
		header("Content-Disposition", `attachment; filename="users.csv"`)
	same(t, rowsOf(t, file)[0]["name"], "'=1+1")
	if text := file.Body.String(); strings.Contains(text, "argon2") || strings.Contains(text, "password") {
		t.Errorf("the export has hashes: %s", text)
	}
	same(t, s.admin.do("GET /users/export?include=2&bom=true").Body.String(), "\ufeff"+file.Body.String())
	s.admin.typed("text/csv").send("POST /users/import?existing=skip", file.Body.String()).is(200, "skipped", "1")

	s.admin.do("GET /users/export?hashes=true&status=gone").faults(400, "hashes", "status")
	s.admin.do("GET /users/export?status=gone&bom=true").faults(400, "status").header("Content-Disposition", "")
	s.ann.do("GET /users/export").is(403)
}

// A blobCounter counts how often images are read, in a snapshot or outside one.
type blobCounter struct {
	users.Store
	reads *atomic.Int64
}

func (b blobCounter) Blobs(ctx context.Context, sel users.BlobSelection) ([]users.Blob, error) {
	return countedReader{b.Store, b.reads}.Blobs(ctx, sel)
}

func (b blobCounter) View(ctx context.Context, fn func(context.Context, users.Reader) error) error {
	return b.Store.View(ctx, func(ctx context.Context, r users.Reader) error { return fn(ctx, countedReader{r, b.reads}) })
}

type countedReader struct {
	users.Reader
	reads *atomic.Int64
}

func (c countedReader) Blobs(ctx context.Context, sel users.BlobSelection) ([]users.Blob, error) {
	c.reads.Add(1)
	return c.Reader.Blobs(ctx, sel)
}

func TestACachedAvatarIsNotReadAgain(t *testing.T) {
	store := blobCounter{memory.New(), new(atomic.Int64)}
	s := newSite(t, setup{store: store})
	s.ann.typed("image/png").send("PUT /users/me/avatar", picture(600, 600)).is(200)
	const line = "GET /users/2/avatar?size=513"
	etag := s.ann.do(line).is(200).etag()
	if store.reads.Swap(0) == 0 {
		t.Fatal("the store counts no reads")
	}
	s.ann.with("If-None-Match", etag).do(line).is(304).header("ETag", etag).header("Cache-Control", "private, no-cache")
	s.stranger.with("If-None-Match", etag).do(line).is(401)
	same(t, store.reads.Load(), 0)
}
