// Blog is an application with a table of its own that adopts userkit:
//
//	go run ./examples/blog
//
// It has its own roles, guards a route with a capability, shows the authors of
// posts to the public, hands a deleted user's posts to another in the deleting
// transaction, and speaks WordPress's users API.
package main

import (
	"context"
	"crypto/rand"
	"errors"
	"flag"
	"fmt"
	"log"
	"net"
	"net/http"
	"os"
	"os/signal"
	"time"

	"github.com/userkit/userkit/users"
)

const tour = `The blog is at %[1]s. Try, in another terminal:

  # Add a writer, who publishes a post.
  curl -u owner:%[2]s %[1]s/wp-json/wp/v2/users -d 'username=ann&email=ann@example.com&password=ink-and-paper&roles=writer'
  curl -u ann:ink-and-paper %[1]s/posts -d title=Hello

  # Strangers now see Ann, and nobody else.
  curl %[1]s/wp-json/wp/v2/users

  # Delete her, and the post is the owner's.
  curl -u owner:%[2]s -X DELETE '%[1]s/wp-json/wp/v2/users/2?force=true&reassign=1'
  curl %[1]s/posts

The owner's password is shown on the first run only. To start afresh, delete %[3]s.
`

func main() {
	addr := flag.String("addr", "127.0.0.1:8080", "the address to listen on")
	path := flag.String("db", "blog.db", "the SQLite file")
	flag.Parse()
	if err := run(*addr, *path); err != nil {
		log.Fatal(err)
	}
}

func run(addr, path string) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	listener, err := net.Listen("tcp", addr)
	if err != nil {
		return err
	}
	b, err := openBlog(ctx, path)
	if err != nil {
		return err
	}
	defer b.close()

	password := rand.Text()
	_, created, err := b.users.EnsureAdmin(ctx, users.NewUser{Username: "owner", Password: users.Secret(password)})
	if err != nil {
		return err
	}
	if !created {
		password = "PASSWORD"
	}
	fmt.Printf(tour, "http://"+listener.Addr().String(), password, path)

	server := &http.Server{Handler: b.routes(), ReadHeaderTimeout: 10 * time.Second}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}
	grace, cancel := context.WithTimeout(context.Background(), 10*time.Second)
	defer cancel()
	return errors.Join(server.Shutdown(grace), b.users.Drain(grace))
}
