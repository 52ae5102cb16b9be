package wordpress_test

import (
	"context"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"

	"github.com/userkit/userkit/httpapi/wordpress"
	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/users"
)

func ExampleHandler() {
	svc, err := users.New(memory.New(), wordpress.Preset())
	if err != nil {
		log.Fatal(err)
	}
	ann := users.NewUser{Username: "ann", Name: "Ann Lee", Roles: []string{"author"}, Published: true}
	if _, err := svc.Create(context.Background(), users.System, ann); err != nil {
		log.Fatal(err)
	}
	mux := http.NewServeMux()
	mux.Handle("/wp-json/", http.StripPrefix("/wp-json", wordpress.Handler(svc, nil)))

	w := httptest.NewRecorder()
	mux.ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/wp-json/wp/v2/users?_fields=id,name,link", nil))
	fmt.Print(w.Body)
	// Output: [{"id":1,"name":"Ann Lee","link":"http://example.com/author/ann/"}]
}

func ExampleAnnounce() {
	home := http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "Welcome") })
	mux := http.NewServeMux()
	mux.Handle("GET /{$}", wordpress.Announce(home, "/wp-json", nil))

	w := httptest.NewRecorder()
	mux.ServeHTTP(w, httptest.NewRequest(http.MethodHead, "/", nil))
	fmt.Println(w.Header().Get("Link"))
	// Output: <http://example.com/wp-json/>; rel="https://api.w.org/"
}
