package wire_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

// A socket blocks as Linux does: once its buffer is full, until a third is free.
type socket struct {
	*httptest.ResponseRecorder
	bytesPerSecond, buffered int
	deadline                 time.Time
	hangUp                   context.CancelFunc // net/http ends the request when a write fails
}

func (s *socket) SetWriteDeadline(t time.Time) error {
	s.deadline = t
	return nil
}

func (s *socket) Write(p []byte) (int, error) {
	const size = 4 << 20
	for s.buffered += len(p); s.buffered > size; s.buffered -= size / 3 {
		wait := time.Duration(size/3/s.bytesPerSecond) * time.Second
		if left := time.Until(s.deadline); wait > left {
			time.Sleep(left)
			s.hangUp()
			return 0, os.ErrDeadlineExceeded
		}
		time.Sleep(wait)
	}
	return len(p), nil
}

func TestASlowDownloadEndsAndAStalledOneIsLogged(t *testing.T) {
	file := make([]byte, 20<<20)
	for rate, cutOff := range map[int]bool{16_000: false, 7_000: false, 1: true} {
		site, log := newSite(t, wire.Options{})
		synctest.Test(t, func(t *testing.T) {
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			w := &socket{ResponseRecorder: httptest.NewRecorder(), bytesPerSecond: rate, hangUp: cancel}
			n, err := site.Stream(w, get("/export").WithContext(ctx)).Write(file)
			if (err != nil) != cutOff || (n < len(file)) != cutOff || strings.Contains(log.String(), "download cut off") != cutOff {
				t.Errorf("at %d bytes a second: %d bytes, %v, and the log %q", rate, n, err, log)
			}
		})
	}
}

func TestHEADStopsAtTheFirstByte(t *testing.T) {
	site, log := newSite(t, wire.Options{})
	w, head := httptest.NewRecorder(), httptest.NewRequest(http.MethodHead, "/", nil)
	rest := bytes.NewReader(make([]byte, 1<<20))
	err := site.WriteCSV(w, head, "attachment", func(out io.Writer) error {
		_, err := io.Copy(out, io.LimitReader(rest, 1<<20))
		return err
	})
	if err != nil || rest.Len() == 0 || w.Body.Len() > 0 || w.Header().Get("Content-Disposition") != "attachment" || log.Len() > 0 {
		t.Errorf("a file gave %v and %v, left %d bytes, and logged %q", err, w.Header(), rest.Len(), log)
	}
	if err := site.WriteCSV(w, head, "", func(io.Writer) error { return users.ErrForbidden }); !errors.Is(err, users.ErrForbidden) {
		t.Errorf("a refusal gave %v", err)
	}

	w = httptest.NewRecorder()
	array := wire.Array[int64]{Item: func(u users.Profile) int64 { return u.ID }}
	if err := array.Write(site, w, head, counting(1, users.ErrUnavailable)); err != nil || w.Header().Get("Content-Type") != "application/json" {
		t.Errorf("an array gave %v and %v", err, w.Header())
	}
}
