package wordpress_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/userkit/userkit/httpapi/wordpress"
	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/users"
)

// BenchmarkRead shows what the dialect costs, over a store that costs little.
func BenchmarkRead(b *testing.B) {
	svc, err := users.New(memory.New(), wordpress.Preset())
	if err != nil {
		b.Fatal(err)
	}
	for i := range 100 {
		if _, err := svc.Create(b.Context(), users.System, users.NewUser{Username: fmt.Sprint("writer", i), Published: true}); err != nil {
			b.Fatal(err)
		}
	}
	handler := wordpress.Handler(svc, nil)
	for name, path := range map[string]string{"one": v2 + "/7", "ten": v2, "hundred": v2 + "?per_page=100"} {
		b.Run(name, func(b *testing.B) {
			r := httptest.NewRequest(http.MethodGet, path, nil)
			for b.Loop() {
				w := httptest.NewRecorder()
				if handler.ServeHTTP(w, r); w.Code != http.StatusOK {
					b.Fatal(w.Body)
				}
			}
		})
	}
}
