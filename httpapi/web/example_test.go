package web_test

import (
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"

	"github.com/userkit/userkit/httpapi"
	"github.com/userkit/userkit/httpapi/web"
	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/users"
)

func ExampleHandler() {
	svc, err := users.New(memory.New(), users.Config{Links: web.Links("https://acme.example/account")})
	if err != nil {
		log.Fatal(err)
	}
	mux := http.NewServeMux()
	mux.Handle("/account/", http.StripPrefix("/account", web.Handler(svc, &web.Options{SiteName: "Acme", Accent: "#0f766e"})))

	reply := httptest.NewRecorder()
	mux.ServeHTTP(reply, httptest.NewRequest(http.MethodGet, "/account/", nil))
	fmt.Println(reply.Code, reply.Header().Get("Location"))
	// Output: 303 /account/sign-in
}

func ExampleRequireSignIn() {
	svc, err := users.New(memory.New(), users.Config{})
	if err != nil {
		log.Fatal(err)
	}
	notes := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprintln(w, "The notes of", httpapi.Caller(r))
	})
	mux := http.NewServeMux()
	mux.Handle("/notes", web.RequireSignIn(svc, "/account", nil)(notes))

	reply := httptest.NewRecorder()
	mux.ServeHTTP(reply, httptest.NewRequest(http.MethodGet, "/notes", nil))
	fmt.Println(reply.Code, reply.Header().Get("Location"))
	// Output: 303 /account/sign-in?next=%2Fnotes
}

func ExampleLinks() {
	fmt.Println(web.Links("https://acme.example/account").ResetPassword)
	// Output: https://acme.example/account/reset-password
}
