// Saas is a small application that leaves its accounts to userkit:
//
//	go run ./examples/saas
//
// People sign up with a work address, name their company and accept the terms.
// They get a welcome mail, can add an authenticator app or a passkey, and share
// a list of projects that shows each owner's name and avatar. It speaks English
// and German.
//
// To offer an OpenID provider as well, set OIDC_ISSUER, OIDC_CLIENT_ID and
// OIDC_CLIENT_SECRET, and register /account/providers/sso/callback there.
package main

import (
	"context"
	"crypto/rand"
	"encoding/base64"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"log"
	"net"
	"net/http"
	"os"
	"os/signal"
	"path/filepath"
	"time"

	"github.com/userkit/userkit/users"
)

const tour = `Open %[1]s and sign up. No mail is sent: each one is a file in %[2]s.
For the console, sign in as admin with the password %[3]s
To start afresh, delete %[4]s.
`

func main() {
	port := flag.String("port", "8080", "the port to listen on, at localhost")
	dir := flag.String("data", "saas-data", "the folder for the database, its key and the mails")
	flag.Parse()
	if err := run(*port, *dir); err != nil {
		log.Fatal(err)
	}
}

func run(port, dir string) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	listener, err := net.Listen("tcp", "localhost:"+port)
	if err != nil {
		return err
	}
	defer listener.Close()
	// Browsers allow passkeys on localhost, but not on 127.0.0.1.
	_, port, _ = net.SplitHostPort(listener.Addr().String())
	baseURL := "http://localhost:" + port

	a, err := openApp(ctx, dir, baseURL)
	if err != nil {
		return err
	}
	defer a.close()
	password := rand.Text()
	_, created, err := a.users.EnsureAdmin(ctx, users.NewUser{
		Username: "admin", Password: users.Secret(password), Meta: users.Meta{}.With("company", siteName),
	})
	if err != nil {
		return err
	}
	if !created {
		password = "that the first run showed."
	}
	fmt.Printf(tour, baseURL, filepath.Join(dir, "mail"), password, dir)

	server := &http.Server{Handler: a.routes(), ReadHeaderTimeout: 10 * time.Second}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	go func() { _ = a.users.Run(ctx) }() // retries mail and erases what has expired, until ctx is done
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}
	grace, cancel := context.WithTimeout(context.Background(), 10*time.Second)
	defer cancel()
	return errors.Join(server.Shutdown(grace), a.users.Drain(grace))
}

// secretKey returns the key that seals the seeds of authenticator apps, and makes
// it on the first run. In production, take it from where you keep your secrets.
func secretKey(path string) (users.Secret, error) {
	key, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		random := make([]byte, 32)
		_, _ = rand.Read(random) // it never fails
		key = base64.StdEncoding.AppendEncode(nil, random)
		err = os.WriteFile(path, key, 0o600)
	}
	return users.Secret(key), err
}
