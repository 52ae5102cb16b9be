package main

import (
	"context"
	"database/sql"
	"errors"
	"log/slog"
	"net/http"

	"github.com/userkit/userkit/httpapi"
	"github.com/userkit/userkit/httpapi/wordpress"
	"github.com/userkit/userkit/store/sqlite"
	"github.com/userkit/userkit/users"
)

const capPublish = "publish_posts"

type blog struct {
	db    *sql.DB
	store *sqlite.Store
	users *users.Service
}

// openBlog keeps the posts and the users in one file, so that one transaction can
// change both.
func openBlog(ctx context.Context, path string) (*blog, error) {
	db, err := sqlite.OpenDB(path)
	if err != nil {
		return nil, err
	}
	b := &blog{db: db}
	if b.store, err = sqlite.New(ctx, db); err != nil {
		return nil, errors.Join(err, db.Close())
	}
	if _, err = db.ExecContext(ctx, schema); err != nil {
		return nil, errors.Join(err, b.close())
	}
	b.users, err = users.New(b.store, users.Config{
		Roles:        map[string][]string{"reader": nil, "writer": {capPublish}, "owner": nil},
		DefaultRole:  "reader",
		TopRole:      "owner", // holds every capability
		Visibility:   users.Visibility{Cards: users.CardsPublished},
		BeforeCommit: handOverPosts,
		AfterCommit:  b.publishHeir,
	})
	if err != nil {
		return nil, errors.Join(err, b.close())
	}
	return b, nil
}

func (b *blog) close() error { return errors.Join(b.store.Close(), b.db.Close()) }

func (b *blog) routes() http.Handler {
	// BasicPassword keeps the curl commands short. Programs use application passwords.
	opts := httpapi.Options{BasicPassword: true}
	wp := &wordpress.Options{Options: opts, SiteName: "A blog"}
	writersOnly := httpapi.RequireCapability(b.users, capPublish, &opts)

	mux := http.NewServeMux()
	mux.Handle("GET /{$}", wordpress.Announce(http.HandlerFunc(b.listPosts), "/wp-json", wp))
	mux.HandleFunc("GET /posts", b.listPosts)
	mux.Handle("POST /posts", writersOnly(http.HandlerFunc(b.addPost)))
	mux.Handle("/wp-json/", http.StripPrefix("/wp-json", wordpress.Handler(b.users, wp)))
	return mux
}

// handOverPosts runs in the transaction that deletes a user: if either half fails,
// neither happens. Without an heir, posts go when their author is erased.
func handOverPosts(ctx context.Context, c users.Change) (err error) {
	tx, ok := sqlite.Tx(ctx)
	switch {
	case !ok:
		err = errors.New("the users are not in the blog's database")
	case c.ReassignTo != 0:
		_, err = tx.ExecContext(ctx, `UPDATE posts SET author_id = ? WHERE author_id = ?`, c.ReassignTo, c.User.ID)
	case c.Event.Action == users.ActionErase:
		_, err = tx.ExecContext(ctx, `DELETE FROM posts WHERE author_id = ?`, c.User.ID)
	}
	return err
}

// publishHeir runs after that transaction, when the Service may be called again.
func (b *blog) publishHeir(ctx context.Context, c users.Change) {
	if c.ReassignTo == 0 || !c.User.Published {
		return
	}
	if err := b.publish(ctx, c.ReassignTo); err != nil {
		slog.ErrorContext(ctx, "the heir of posts is not published", "user", c.ReassignTo, "error", err)
	}
}

// publish opens a user's card to the public. That is the blog's decision and not
// the user's, so it acts as System.
func (b *blog) publish(ctx context.Context, id int64) error {
	_, err := b.users.Update(ctx, users.System, users.ByID(id), users.Patch{Published: new(true)})
	return err
}
