package main

import (
	"context"
	"encoding/json"
	"html/template"
	"log/slog"
	"net/http"
	"strings"

	"github.com/userkit/userkit/httpapi"
	"github.com/userkit/userkit/i18n"
	"github.com/userkit/userkit/users"
)

// Erasing a user erases their projects.
const schema = `
CREATE TABLE IF NOT EXISTS projects (
	id       INTEGER PRIMARY KEY,
	owner_id INTEGER NOT NULL REFERENCES userkit_users (id) ON DELETE CASCADE,
	title    TEXT NOT NULL
);
CREATE INDEX IF NOT EXISTS projects_by_owner ON projects (owner_id);`

var projectsPage = template.Must(template.ParseFS(files, "pages/projects.html"))

type project struct {
	Title   string
	ownerID int64

	// These are empty if the owner is disabled or in the trash.
	Owner, Company, AvatarURL string
}

func (a *app) language(r *http.Request) *i18n.Language {
	return a.languages.Match(httpapi.Caller(r).User().Locale, r.Header.Get("Accept-Language"))
}

func (a *app) addProject(w http.ResponseWriter, r *http.Request) {
	title := strings.TrimSpace(r.PostFormValue("title"))
	if title == "" || len([]rune(title)) > 100 {
		http.Error(w, a.language(r).Text("A project needs a title of at most 100 characters."), http.StatusBadRequest)
		return
	}
	if _, err := a.db.ExecContext(r.Context(), `INSERT INTO projects (owner_id, title) VALUES (?, ?)`, httpapi.Caller(r).ID(), title); err != nil {
		fail(w, r, err)
		return
	}
	http.Redirect(w, r, "/", http.StatusSeeOther)
}

func (a *app) listProjects(w http.ResponseWriter, r *http.Request) {
	projects, err := a.latestProjects(r.Context())
	if err == nil {
		err = a.addOwners(r.Context(), projects)
	}
	if err != nil {
		fail(w, r, err)
		return
	}
	_ = projectsPage.Execute(w, struct { // it fails only if the client has gone
		Language *i18n.Language
		Me       string
		Projects []project
	}{a.language(r), httpapi.Caller(r).User().DisplayName(), projects})
}

func (a *app) latestProjects(ctx context.Context) (projects []project, err error) {
	rows, err := a.db.QueryContext(ctx, `SELECT title, owner_id FROM projects ORDER BY id DESC LIMIT 50`)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	for rows.Next() {
		var p project
		if err := rows.Scan(&p.Title, &p.ownerID); err != nil {
			return nil, err
		}
		projects = append(projects, p)
	}
	return projects, rows.Err()
}

// addOwners looks all owners up in one call. It acts as the caller, so it can
// show nothing that they may not see.
func (a *app) addOwners(ctx context.Context, projects []project) error {
	var ids []int64
	for _, p := range projects {
		ids = append(ids, p.ownerID)
	}
	owners, err := a.users.GetMany(ctx, httpapi.CallerFrom(ctx), ids, users.ContextView)
	for i := range projects {
		p := &projects[i]
		owner := owners[p.ownerID].User
		p.Owner, p.AvatarURL = owner.DisplayName(), httpapi.AvatarURL("/api", owner, 64)
		p.Company, _ = users.MetaValue[string](owner.Meta, "company")
	}
	return err
}

// projectsOf adds a user's projects to the personal data that they can download.
func (a *app) projectsOf(ctx context.Context, u users.User) (json.RawMessage, error) {
	var data []byte
	err := a.db.QueryRowContext(ctx, `SELECT json_object('projects', json_group_array(title)) FROM projects WHERE owner_id = ?`, u.ID).Scan(&data)
	return data, err
}

func (a *app) showTerms(w http.ResponseWriter, r *http.Request) {
	_, _ = w.Write([]byte(a.language(r).Text("This is an example. It promises nothing.")))
}

func fail(w http.ResponseWriter, r *http.Request, err error) {
	slog.ErrorContext(r.Context(), "a request failed", "path", r.URL.Path, "error", err)
	http.Error(w, http.StatusText(http.StatusInternalServerError), http.StatusInternalServerError)
}
