package main

import (
	"context"
	"database/sql"
	"embed"
	"errors"
	"io/fs"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"

	"github.com/userkit/userkit/httpapi"
	"github.com/userkit/userkit/httpapi/web"
	"github.com/userkit/userkit/i18n"
	"github.com/userkit/userkit/mail"
	"github.com/userkit/userkit/signin/passkey"
	"github.com/userkit/userkit/signin/provider"
	"github.com/userkit/userkit/store/sqlite"
	"github.com/userkit/userkit/users"
)

const siteName = "Acme Projects"

//go:embed mails messages pages
var files embed.FS

type app struct {
	db        *sql.DB
	store     *sqlite.Store
	users     *users.Service
	languages *i18n.Catalog
}

// openApp keeps the projects and the users in one file, so that a foreign key can join them.
func openApp(ctx context.Context, dir, baseURL string) (*app, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	a := new(app)
	cfg, err := a.config(dir, baseURL)
	if err != nil {
		return nil, err
	}
	if a.db, err = sqlite.OpenDB(filepath.Join(dir, "saas.db")); err != nil {
		return nil, err
	}
	if a.store, err = sqlite.New(ctx, a.db); err != nil {
		return nil, errors.Join(err, a.db.Close())
	}
	if _, err = a.db.ExecContext(ctx, schema); err != nil {
		return nil, errors.Join(err, a.close())
	}
	if a.users, err = users.New(a.store, cfg); err != nil {
		return nil, errors.Join(err, a.close())
	}
	return a, nil
}

func (a *app) close() error { return errors.Join(a.store.Close(), a.db.Close()) }

func (a *app) config(dir, baseURL string) (cfg users.Config, err error) {
	cfg = users.Config{
		SiteName:            siteName,
		OpenRegistration:    true,
		VerifyEmail:         true,
		RefusedEmailDomains: []string{"gmail.com", "outlook.com", "yahoo.com"}, // work addresses only
		ProfileFields: []users.ProfileField{
			{Key: "company", Label: "Company", Required: true, SignUp: true, Indexed: true, SeenBy: users.AudiencePublic},
			{Key: "terms", Label: "I accept the terms", Type: users.TypeConsent, Required: true, SignUp: true, Link: baseURL + "/terms"},
			{Key: "plan", Label: "Plan", Type: users.TypeChoice, Choices: []string{"free", "pro"}, SetBy: users.AudienceStaff},
		},
		Visibility:  users.Visibility{Cards: users.CardsSignedIn}, // members see each other's names and avatars
		Links:       web.Links(baseURL + "/account"),
		AfterCommit: a.welcome,
		HostData:    a.projectsOf,
	}
	if issuer := os.Getenv("OIDC_ISSUER"); issuer != "" {
		sso := provider.OpenID("sso", issuer, provider.Options{
			ClientID: os.Getenv("OIDC_CLIENT_ID"), ClientSecret: users.Secret(os.Getenv("OIDC_CLIENT_SECRET")), TrustEmail: true,
		})
		sso.Label = "Company sign-in"
		cfg.Providers = []users.Provider{sso}
	}

	key, err := secretKey(filepath.Join(dir, "secret.key"))
	if err != nil {
		return cfg, err
	}
	cfg.SecretKeys = []users.Secret{key} // turns authenticator apps on
	if cfg.Passkeys, err = passkey.New(passkey.Options{URL: baseURL, SiteName: siteName}); err != nil {
		return cfg, err
	}
	if a.languages, err = i18n.New(&i18n.Options{Languages: []string{"en", "de"}, Messages: folder("messages")}); err != nil {
		return cfg, err
	}
	// To send the mails, use mail.NewSMTP with the same options.
	cfg.Mailer, err = mail.NewFolder(filepath.Join(dir, "mail"), &mail.Options{
		Templates: folder("mails"), Languages: a.languages,
	})
	return cfg, err
}

func folder(name string) fs.FS {
	sub, _ := fs.Sub(files, name) // it fails only for a malformed name
	return sub
}

func (a *app) routes() http.Handler {
	signedIn := web.RequireSignIn(a.users, "/account", nil)
	pages := web.Handler(a.users, &web.Options{HomeURL: "/", Languages: a.languages})

	mux := http.NewServeMux()
	mux.Handle("/account/", http.StripPrefix("/account", pages))
	mux.Handle("/api/", http.StripPrefix("/api", httpapi.Handler(a.users, nil)))
	mux.Handle("GET /{$}", signedIn(http.HandlerFunc(a.listProjects)))
	mux.Handle("POST /projects", signedIn(http.HandlerFunc(a.addProject)))
	mux.HandleFunc("GET /terms", a.showTerms)
	return mux
}

// welcome mails a newcomer once their address is proved: by the link of their
// sign-up, or by the provider that they came through.
func (a *app) welcome(ctx context.Context, c users.Change) {
	isNewcomer := c.Event.Action == users.ActionCreate || c.Before.Unclaimed
	if !isNewcomer || !c.User.EmailVerified {
		return
	}
	company, _ := users.MetaValue[string](c.User.Meta, "company")
	greeting := users.NewMail{Kind: "welcome", Data: map[string]string{"company": company}}
	if err := a.users.SendMail(ctx, users.System, users.ByID(c.User.ID), greeting); err != nil {
		slog.ErrorContext(ctx, "a newcomer gets no welcome", "user", c.User.ID, "error", err)
	}
}
