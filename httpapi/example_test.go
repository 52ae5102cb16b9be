package httpapi_test

import (
	"context"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"

	"github.com/userkit/userkit/httpapi"
	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/users"
)

func ExampleHandler() {
	svc, err := users.New(memory.New(), users.Config{})
	if err != nil {
		log.Fatal(err)
	}
	mux := http.NewServeMux()
	mux.Handle("/api/", http.StripPrefix("/api", httpapi.Handler(svc, nil)))

	w := httptest.NewRecorder()
	mux.ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/api/users", nil))
	fmt.Print(w.Body)
	// Output:
	// {"type":"about:blank","title":"Unauthorized","status":401,"detail":"sign in first","code":"unauthenticated"}
}

func ExampleRequireCapability() {
	ctx := context.Background()
	svc, err := users.New(memory.New(), users.Config{Roles: map[string][]string{"accountant": {"read_reports"}}})
	if err != nil {
		log.Fatal(err)
	}
	reports := httpapi.RequireCapability(svc, "read_reports", nil)(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprintln(w, "The reports, for", httpapi.Caller(r).User().Username)
	}))

	ann, err := svc.Create(ctx, users.System, users.NewUser{Username: "ann", Roles: []string{"accountant"}})
	if err != nil {
		log.Fatal(err)
	}
	key, err := svc.CreateKey(ctx, users.System, users.ByID(ann.ID), users.NewKey{Name: "laptop"})
	if err != nil {
		log.Fatal(err)
	}
	w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "/reports", nil)
	r.Header.Set("Authorization", "Bearer "+string(key.Token))
	reports.ServeHTTP(w, r)
	fmt.Print(w.Body)
	// Output:
	// The reports, for ann
}

func ExampleIdentify() {
	svc, err := users.New(memory.New(), users.Config{})
	if err != nil {
		log.Fatal(err)
	}
	home := httpapi.Identify(svc, nil)(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if caller := httpapi.Caller(r); caller.IsAnonymous() {
			fmt.Fprintln(w, "Welcome!")
		} else {
			fmt.Fprintln(w, "Welcome back,", caller.User().Username)
		}
	}))

	w := httptest.NewRecorder()
	home.ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/", nil))
	fmt.Print(w.Body)
	// Output:
	// Welcome!
}
