package wire_test

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

func TestExplainShowsNothingPrivateAndLogsTheServersFaults(t *testing.T) {
	for _, c := range []struct {
		err        error
		status     int
		retryAfter string
	}{
		{fmt.Errorf("private: %w", users.ErrNotFound), 404, ""},
		{&users.Error{Kind: users.ErrThrottled, RetryAfter: 1100 * time.Millisecond}, 429, "2"},
		{fmt.Errorf("private: %w", users.ErrUnavailable), 503, "1"},
		{fmt.Errorf("private: %w", context.DeadlineExceeded), 503, "1"},
		{errors.New("private"), 500, ""},
		{&users.Error{Kind: "made_up", Message: "private"}, 500, ""},
	} {
		site, log := newSite(t, wire.Options{})
		w := httptest.NewRecorder()
		shown, status := site.Explain(w, get("/path?token=secret"), c.err)
		if status != c.status || w.Header().Get("Retry-After") != c.retryAfter || strings.Contains(shown.Error(), "private") {
			t.Errorf("%v is shown as %d, %v, %v", c.err, status, shown, w.Header())
		}
		if strings.Contains(log.String(), "private") != (status >= 500) || strings.Contains(log.String(), "secret") {
			t.Errorf("%v is logged as %q", c.err, log)
		}
	}
}

func TestAClientThatLeavesIsNoFault(t *testing.T) {
	site, log := newSite(t, wire.Options{})
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, status := site.Explain(httptest.NewRecorder(), get("/").WithContext(ctx), ctx.Err()); status != 503 || log.Len() > 0 {
		t.Error(status, log)
	}
}

// counting yields the users 1 to n, and then err if that is not nil.
func counting(n int64, err error) iter.Seq2[users.Profile, error] {
	return func(yield func(users.Profile, error) bool) {
		for id := range n {
			if !yield(users.Profile{User: users.User{ID: id + 1}}, nil) {
				return
			}
		}
		if err != nil {
			yield(users.Profile{}, err)
		}
	}
}

func TestArrays(t *testing.T) {
	site, _ := newSite(t, wire.Options{})
	array := wire.Array[int64]{
		Item: func(u users.Profile) int64 { return u.ID }, Limit: 3,
		Before: `{"ids":`, After: func(count int) string { return fmt.Sprintf(`,"count":%d}`, count) },
	}
	for n, want := range map[int64]string{0: `{"ids":[],"count":0}`, 2: `{"ids":[1,2],"count":2}`, 9: `{"ids":[1,2,3],"count":3}`} {
		w := httptest.NewRecorder()
		if err := array.Write(site, w, get("/"), counting(n, nil)); err != nil || w.Body.String() != want || w.Header().Get("Cache-Control") != "private" {
			t.Errorf("of %d: %s, %v, %v", n, w.Body, w.Header(), err)
		}
	}
	w := httptest.NewRecorder()
	if err := array.Write(site, w, get("/"), counting(0, users.ErrForbidden)); !errors.Is(err, users.ErrForbidden) || len(w.Header()) > 0 {
		t.Errorf("a refusal gave %v and %v", err, w.Header())
	}
	defer func() {
		if err, _ := recover().(error); !errors.Is(err, http.ErrAbortHandler) {
			t.Errorf("a late error gave %v", err)
		}
	}()
	t.Error("not aborted:", array.Write(site, w, get("/"), counting(1, users.ErrUnavailable)))
}

func TestThePlaceholderIsPublic(t *testing.T) {
	w, r := httptest.NewRecorder(), get("/")
	wire.ServePlaceholder(w, r)
	if http.DetectContentType(w.Body.Bytes()) != w.Header().Get("Content-Type") || !strings.HasPrefix(w.Header().Get("Cache-Control"), "public") {
		t.Error(w.Header())
	}
	r.Header.Set("If-None-Match", w.Header().Get("ETag"))
	w = httptest.NewRecorder()
	if wire.ServePlaceholder(w, r); w.Code != http.StatusNotModified || w.Body.Len() > 0 {
		t.Errorf("the second time: %d with %d bytes", w.Code, w.Body.Len())
	}
}
