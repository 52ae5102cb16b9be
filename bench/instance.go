package main

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"log/slog"
	"net/http"
	"net/netip"
	"strings"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/userkit/userkit/httpapi"
	"github.com/userkit/userkit/store/postgres"
	"github.com/userkit/userkit/users"
)

// cheapConfig makes a sign-in cost what the store costs, and not what its hash does.
func cheapConfig() users.Config {
	return users.Config{
		Password: users.PasswordPolicy{Cost: users.HashCost{MemoryKiB: 8, Time: 1}},
		Logger:   slog.New(slog.DiscardHandler),
	}
}

func fillWithCheapHashes(ctx context.Context, url string, size int) error {
	db, err := postgres.Open(ctx, url)
	if err != nil {
		return err
	}
	defer db.Close()
	service, err := users.New(db, cheapConfig())
	if err != nil {
		return err
	}
	_, err = service.Import(ctx, users.System, func(yield func(users.ImportRow, error) bool) {
		for id := 1; id <= size; id++ {
			p := personWithID(id)
			row := users.ImportRow{
				Line: id, User: users.User{Username: p.username, Email: p.email, Name: p.name}, Password: password,
				Given: users.FieldUsername | users.FieldEmail | users.FieldName,
			}
			if id == 1 {
				row.User.Roles, row.Given = []string{"admin"}, row.Given|users.FieldRoles
			}
			if !yield(row, nil) {
				return
			}
		}
	}, users.ImportOptions{})
	return errors.Join(err, execute(ctx, url, "CREATE TABLE notes (event_id bigint PRIMARY KEY)"))
}

// serveInstance is a host's program with the native API, behind a proxy on loopback.
func serveInstance(url, addr string, hooked bool) error {
	db, err := postgres.Open(context.Background(), url)
	if err != nil {
		return err
	}
	cfg := cheapConfig()
	if hooked {
		cfg.BeforeCommit = func(ctx context.Context, change users.Change) error {
			tx, _ := postgres.Tx(ctx)
			_, err := tx.ExecContext(ctx, "INSERT INTO notes VALUES ($1)", change.Event.ID)
			return err
		}
	}
	service, err := users.New(db, cfg)
	if err != nil {
		return err
	}
	api := httpapi.Handler(service, &httpapi.Options{TrustedProxies: []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")}})
	mux := http.NewServeMux()
	mux.Handle("/api/", http.StripPrefix("/api", api))
	mux.HandleFunc("/healthz", func(http.ResponseWriter, *http.Request) {})
	return http.ListenAndServe(addr, mux)
}

// serveBare is the limit for reading a user on PostgreSQL. It makes the same two
// look-ups as userkit, with pgx's own pool, and checks nothing.
func serveBare(url, addr string) error {
	config, err := pgxpool.ParseConfig(url)
	if err != nil {
		return err
	}
	config.MaxConns = connections
	pool, err := pgxpool.NewWithConfig(context.Background(), config)
	if err != nil {
		return err
	}
	mux := http.NewServeMux()
	mux.HandleFunc("/healthz", func(http.ResponseWriter, *http.Request) {})
	mux.HandleFunc("/api/users/{id}", func(w http.ResponseWriter, r *http.Request) {
		key := sha256.Sum256([]byte(strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer ")))
		var session, caller, record []byte
		var user struct{ Username, Email, Name string }
		err := pool.QueryRow(r.Context(), `SELECT c.record, u.record FROM userkit_credentials c
			LEFT JOIN userkit_users u ON u.id = c.user_id WHERE c.kind = 'session' AND c.key = $1`, hex.EncodeToString(key[:]),
		).Scan(&session, &caller)
		if err == nil {
			err = pool.QueryRow(r.Context(), "SELECT username, email, name, record FROM userkit_users WHERE id = $1", r.PathValue("id")).
				Scan(&user.Username, &user.Email, &user.Name, &record)
		}
		if err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
			return
		}
		_ = json.NewEncoder(w).Encode(user) // the client notices a reply that is cut off
	})
	return http.ListenAndServe(addr, mux)
}
