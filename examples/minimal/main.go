// Command minimal adds accounts to a server: an API for them, and a guarded route.
package main

import (
	"context"
	"crypto/rand"
	"fmt"
	"log"
	"net/http"
	"time"

	"github.com/userkit/userkit/httpapi"
	"github.com/userkit/userkit/store/sqlite"
	"github.com/userkit/userkit/users"
)

func main() {
	log.Fatal(run(context.Background(), &http.Server{Addr: "localhost:8080", ReadHeaderTimeout: time.Minute}))
}

func run(ctx context.Context, server *http.Server) error {
	db, err := sqlite.Open(ctx, "users.db")
	if err != nil {
		return err
	}
	defer db.Close()
	svc, err := users.New(db, users.Config{})
	if err != nil {
		return err
	}

	// The first run makes an administrator, and shows the password once.
	password := rand.Text()
	_, created, err := svc.EnsureAdmin(ctx, users.NewUser{Username: "admin", Password: users.Secret(password)})
	if err != nil {
		return err
	}
	if !created {
		password = "YOUR_PASSWORD"
	}
	fmt.Println("Sign in, then visit the guarded route:")
	fmt.Printf("  curl -c cookies.txt %s/api/sessions -d login=admin -d password=%s\n", server.Addr, password)
	fmt.Printf("  curl -b cookies.txt %s/hello\n", server.Addr)

	mux := http.NewServeMux()
	mux.Handle("/api/", http.StripPrefix("/api", httpapi.Handler(svc, nil)))
	mux.Handle("GET /hello", httpapi.RequireUser(svc, nil)(http.HandlerFunc(hello)))
	server.Handler = mux
	return server.ListenAndServe()
}

func hello(w http.ResponseWriter, r *http.Request) {
	fmt.Fprintf(w, "Hello, %s!\n", httpapi.Caller(r).User().Username)
}
