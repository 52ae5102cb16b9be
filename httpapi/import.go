package httpapi

import (
	"bytes"
	"cmp"
	"net/http"
	"strings"
	"time"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/usercsv"
	"github.com/userkit/userkit/userimport"
	"github.com/userkit/userkit/users"
)

func importUsers(c *call) error {
	file, err := wire.ReadUpload(c.w, c.r, wire.MaxImportBytes)
	if err != nil {
		return err
	}
	for _, secret := range []string{"hash_config", "hash_file"} {
		c.query.refuse(secret, users.CodeInvalid, "is secret, and URLs get logged; send it as a part of a multipart form")
	}
	c.body.params = file.Others
	opts := c.options().importOptions()
	if err := c.check(); err != nil {
		return err
	}
	report, err := userimport.Import(c.ctx, c.Service, c.actor, bytes.NewReader(file.Data), opts)
	if err != nil {
		return importError{err, &report}
	}
	wire.WriteJSON(c.w, http.StatusOK, importOf(&report))
	return nil
}

// An importError has what the import had found out when it failed.
type importError struct {
	error
	report *userimport.Report
}

func (e importError) Unwrap() error { return e.error }

func (in *input) importOptions() *userimport.Options {
	opts := &userimport.Options{
		DryRun:         valueOf(in.boolean("dry_run")),
		Existing:       users.Existing(in.choice("existing", "fail", "skip", "update")),
		KeepIDs:        valueOf(in.boolean("keep_ids")),
		From:           valueOf(in.text("from")),
		Columns:        in.mapping("column", "TITLE=FIELD"),
		Roles:          in.mapping("role", "THEIRS=OURS"),
		AdminRole:      valueOf(in.text("admin_role")),
		KeepUnknown:    valueOf(in.boolean("keep_unknown")),
		PlainPasswords: valueOf(in.boolean("plain_passwords")),
		HashConfig:     users.Secret(valueOf(in.text("hash_config"))),
		Sheet:          valueOf(in.text("sheet")),
		Encoding:       valueOf(in.text("encoding")),
		Delimiter:      valueOf(in.text("delimiter")),
		DateOrder:      usercsv.DateOrder(in.choice("date_order", "dmy", "mdy", "ymd")),
		MaxPasswords:   wire.MaxImportPasswords,
	}
	if hashes := valueOf(in.text("hash_file")); hashes != "" {
		opts.HashFile = strings.NewReader(hashes)
	}
	return opts
}

// mapping reads a parameter that is repeated for each pair. It cuts at the last
// "=", since a title in somebody else's file may have one.
func (in *input) mapping(name, form string) map[string]string {
	return valueOf(take(in, name, form+", with each left side once", func(v wire.Value) (map[string]string, bool) {
		pairs, ok := v.Texts()
		mapping := make(map[string]string, len(pairs))
		for _, pair := range pairs {
			cut := strings.LastIndex(pair, "=")
			if cut < 1 {
				return nil, false
			}
			mapping[pair[:cut]] = pair[cut+1:]
		}
		return mapping, ok && len(mapping) == len(pairs)
	}))
}

type importJSON struct {
	Created  int      `json:"created"`
	Updated  int      `json:"updated"`
	Skipped  int      `json:"skipped"`
	Warnings []string `json:"warnings"`

	Source  *sourceJSON   `json:"source"`
	Format  string        `json:"format"`
	Columns []columnJSON  `json:"columns"`
	First   []previewJSON `json:"first"`

	Rows             int `json:"rows"`
	Barred           int `json:"barred"`
	Verified         int `json:"verified"`
	WithPassword     int `json:"with_password"`
	WithSecondFactor int `json:"with_second_factor"`
	WithIdentity     int `json:"with_identity"`
}

type sourceJSON struct {
	Name  string `json:"name"`
	Label string `json:"label"`
}

type columnJSON struct {
	Title string `json:"title"`
	Field string `json:"field"`
}

// previewJSON is enough of a row to see whether it was read rightly.
type previewJSON struct {
	Username       string       `json:"username"`
	Email          string       `json:"email"`
	EmailVerified  bool         `json:"email_verified"`
	Name           string       `json:"name"`
	FirstName      string       `json:"first_name"`
	LastName       string       `json:"last_name"`
	ExternalID     string       `json:"external_id"`
	Roles          []string     `json:"roles"`
	Status         users.Status `json:"status"`
	SuspendedUntil *time.Time   `json:"suspended_until"`
}

func importOf(r *userimport.Report) importJSON {
	return importJSON{
		Created: r.Created, Updated: r.Updated, Skipped: r.Skipped, Warnings: orEmpty(r.Warnings),
		Source: sourceOf(r), Format: r.Format,
		Columns: each(r.Columns, func(c userimport.Column) columnJSON { return columnJSON{c.Title, c.Field} }),
		First: each(r.First, func(u users.User) previewJSON {
			return previewJSON{
				u.Username, u.Email, u.EmailVerified, u.Name, u.FirstName, u.LastName, u.ExternalID, orEmpty(u.Roles),
				cmp.Or(u.Status, users.StatusActive), orNull(u.SuspendedUntil),
			}
		}),
		Rows: r.Rows, Barred: r.Barred, Verified: r.Verified,
		WithPassword: r.WithPassword, WithSecondFactor: r.WithSecondFactor, WithIdentity: r.WithIdentity,
	}
}

func sourceOf(r *userimport.Report) *sourceJSON {
	if r.Source.Name == "" {
		return nil
	}
	return &sourceJSON{r.Source.Name, r.Source.Label}
}
