package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/userkit/userkit/store"
	"github.com/userkit/userkit/usercsv"
	"github.com/userkit/userkit/users"
)

var exportCommand = command{
	name:    "export",
	summary: "write users as CSV",
	details: `Writes users as CSV, out of one snapshot, in the form that "userkit import" reads.
The server may be running. A LIST has commas between its values, and a user passes
it by matching any of them.`,
	define: func(f *flags) action {
		var job exportJob
		f.targetVar(&job.target)
		f.StringVar(&job.output, "o", "", "write to `FILE`, which only its owner can read (default standard output)")
		f.BoolVar(&job.opts.Hashes, "hashes", false, "include the password hashes; guard the file as you do the database")
		f.variables["o"] = "USERKIT_OUTPUT"
		f.variables["hashes"] = "" // an inherited variable or a shared file must never cause hashes to be exported
		f.BoolVar(&job.opts.BOM, "bom", false, "start with a byte-order mark, which Excel needs to read accents")
		f.StringVar(&job.query.Search, "search", "", "only users with this `TEXT` in a name, the email or the external id")
		f.listVar("roles", "only users with a role in this `LIST`", appendTo(&job.query.Roles))
		f.listVar("groups", "only users with a group in this `LIST`", appendTo(&job.query.Groups))
		f.listVar("capabilities", "only users with a capability in this `LIST`", appendTo(&job.query.Capabilities))
		f.listVar("status", "only users with a status in this `LIST`: active, disabled, trashed\n(default active,disabled)",
			appendTo(&job.query.Statuses))
		f.filterVars(&job.query)
		return job.run
	},
}

// filterVars defines the export's further filters. Their variables start with
// USERKIT_EXPORT_, so that a slip such as USERKIT_GUEST for USERKIT_GUESTS filters nothing.
func (f *flags) filterVars(q *users.Query) {
	named := func(name string) string {
		f.variables[name] = "USERKIT_EXPORT_" + strings.ToUpper(strings.ReplaceAll(name, "-", "_"))
		return name
	}
	f.StringVar(&q.Words, named("words"), "", "only users whose names or email have all these `WORDS`, in any order")
	f.pairVar(named("meta"), "only users with this `KEY=VALUE` in their meta; may be repeated", strings.Cut, func(key, value string) {
		if q.Meta == nil {
			q.Meta = map[string][]string{}
		}
		q.Meta[key] = append(q.Meta[key], value)
	})
	either := func(name, usage string, filter **bool) {
		f.BoolFunc(named(name), "only users who "+usage+"; with =false, only the others", func(text string) error {
			on, err := parseSwitch(text)
			*filter = &on
			return err
		})
	}
	either("email-verified", "have a verified email", &q.EmailVerified)
	either("suspended", "are suspended", &q.Suspended)
	either("guest", "are guests", &q.Guest)
	either("second-factor", "have a second factor", &q.SecondFactor)
	limit := func(name, usage string, filter *time.Time) {
		f.Func(named(name), "only users "+usage+" this `TIME`, such as 2026-12-01", func(text string) (err error) {
			*filter, err = parseTime(text)
			return err
		})
	}
	limit("registered-after", "registered at or after", &q.RegisteredAfter)
	limit("registered-before", "registered before", &q.RegisteredBefore)
	limit("seen-after", "last seen at or after", &q.SeenAfter)
	limit("seen-before", "never seen, or last seen before", &q.SeenBefore)
}

type exportJob struct {
	target
	output string
	query  users.Query
	opts   usercsv.ExportOptions
}

func (job *exportJob) run(ctx context.Context, _ string) error {
	if path, ok := job.db.file(); ok && sameFile(path, job.output) {
		return misuse("-o names the database itself; choose another file")
	}
	return job.db.useExisting(ctx, func(db store.DB) error {
		svc, err := newService(db, job.config())
		if err != nil {
			return err
		}
		// Roles are written as they are stored. Only what they grant needs the preset.
		if len(job.query.Capabilities) > 0 {
			if err := job.checkPreset(ctx, db, svc); err != nil {
				return err
			}
		}
		err = writeOutput(job.output, func(w io.Writer) error {
			return usercsv.Export(ctx, svc, users.System, w, job.query, &job.opts)
		})
		if misused := flagFault(err, "search", "roles", "groups", "capabilities", "status", "words", "meta"); misused != nil {
			return misused
		} else if err != nil {
			return err
		}
		warnings, err := usercsv.ExportWarnings(ctx, svc, users.System, job.query, &job.opts)
		for _, warning := range warnings {
			say("warning: %s", warning)
		}
		return err
	})
}

func sameFile(a, b string) bool {
	first, errFirst := os.Stat(a)
	second, errSecond := os.Stat(b)
	return errFirst == nil && errSecond == nil && os.SameFile(first, second)
}

// writeOutput has write fill the file at path, which is replaced whole or not at
// all. Standard output, pipes and devices are written as they are.
func writeOutput(path string, write func(io.Writer) error) error {
	if path == "" || path == "-" {
		return write(os.Stdout)
	}
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		stream, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return fmt.Errorf("%s can't be written: %w", path, cause(err))
		}
		return errors.Join(write(stream), stream.Close())
	}
	if linked, err := filepath.EvalSymlinks(path); err == nil {
		path = linked
	}
	return withDraft(path, func(draft string) error {
		file, err := os.OpenFile(draft, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
		if err != nil {
			return err
		}
		if err := errors.Join(write(file), file.Sync(), file.Close()); err != nil {
			return fmt.Errorf("%s was not written: %w", path, cause(err))
		}
		return os.Rename(draft, path)
	})
}
