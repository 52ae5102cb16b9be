package httpapi_test

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/users"
)

// A sink keeps the cost of recording replies out of the figures.
type sink struct {
	header http.Header
	status int
}

func (s *sink) Header() http.Header         { return s.header }
func (s *sink) WriteHeader(status int)      { s.status = status }
func (s *sink) Write(p []byte) (int, error) { return len(p), nil }

func BenchmarkReads(b *testing.B) {
	for _, store := range []struct {
		name string
		users.Store
	}{{"memory", memory.New()}, {"sqlite", onSQLite(b)}} {
		s := newSite(b, setup{store: store.Store})
		s.admin.typed("text/csv").send("POST /users/import", rows("username,email,name", "u%[1]d,u%[1]d@example.com,Zoë %[1]d", 1000)).is(200)
		for _, read := range [][2]string{
			{"user", "GET /users/500"},
			{"user-edit", "GET /users/500?context=edit"},
			{"page", "GET /users?per_page=20&orderby=name&total=false"},
			{"page-edit", "GET /users?per_page=20&orderby=name&context=edit"},
		} {
			b.Run(fmt.Sprint(store.name, "/", read[0]), func(b *testing.B) {
				r, w := s.admin.request(read[1], "/api", ""), &sink{header: http.Header{}}
				b.ReportAllocs()
				for b.Loop() {
					clear(w.header)
					if s.handler.ServeHTTP(w, r); w.status != http.StatusOK {
						b.Fatal(w.status)
					}
				}
			})
		}
	}
}
