package plone_test

import (
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"

	"github.com/userkit/userkit/httpapi/plone"
	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/users"
)

func ExampleHandler() {
	cfg := plone.Preset()
	cfg.OpenRegistration = true
	svc, err := users.New(memory.New(), cfg)
	if err != nil {
		log.Fatal(err)
	}
	mux := http.NewServeMux()
	mux.Handle("/plone/", http.StripPrefix("/plone", plone.Handler(svc, nil)))

	reply, body := httptest.NewRecorder(), `{"username": "ann", "password": "a long pass phrase"}`
	mux.ServeHTTP(reply, httptest.NewRequest(http.MethodPost, "/plone/@users", strings.NewReader(body)))
	fmt.Println(reply.Code, reply.Header().Get("Location"))
	// Output: 201 http://example.com/plone/@users/ann
}
