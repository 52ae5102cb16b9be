package main

import (
	"context"
	"encoding/json"
	"log/slog"
	"net/http"
	"strings"

	"github.com/userkit/userkit/httpapi"
)

const schema = `
CREATE TABLE IF NOT EXISTS posts (
	id        INTEGER PRIMARY KEY,
	author_id INTEGER NOT NULL REFERENCES userkit_users (id),
	title     TEXT NOT NULL
);
CREATE INDEX IF NOT EXISTS posts_by_author ON posts (author_id);`

type post struct {
	ID     int64  `json:"id"`
	Author int64  `json:"author"` // see /wp-json/wp/v2/users/{id}
	Title  string `json:"title"`
}

func (b *blog) addPost(w http.ResponseWriter, r *http.Request) {
	author := httpapi.Caller(r).User()
	p := post{Author: author.ID, Title: strings.TrimSpace(r.PostFormValue("title"))}
	if p.Title == "" || len(p.Title) > 200 {
		http.Error(w, "give a title of 1 to 200 bytes", http.StatusBadRequest)
		return
	}
	err := b.db.QueryRowContext(r.Context(), `INSERT INTO posts (author_id, title) VALUES (?, ?) RETURNING id`, p.Author, p.Title).Scan(&p.ID)
	if err == nil && !author.Published {
		err = b.publish(r.Context(), author.ID)
	}
	reply(w, http.StatusCreated, p, err)
}

func (b *blog) listPosts(w http.ResponseWriter, r *http.Request) {
	posts, err := b.latestPosts(r.Context())
	reply(w, http.StatusOK, posts, err)
}

func (b *blog) latestPosts(ctx context.Context) ([]post, error) {
	rows, err := b.db.QueryContext(ctx, `SELECT id, author_id, title FROM posts ORDER BY id DESC LIMIT 100`)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	posts := []post{}
	for rows.Next() {
		var p post
		if err := rows.Scan(&p.ID, &p.Author, &p.Title); err != nil {
			return nil, err
		}
		posts = append(posts, p)
	}
	return posts, rows.Err()
}

func reply[T any](w http.ResponseWriter, status int, body T, err error) {
	if err != nil {
		slog.Error("request failed", "error", err)
		http.Error(w, "something went wrong", http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // it fails only if the client has gone
}
