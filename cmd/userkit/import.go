package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/userkit/userkit/store"
	"github.com/userkit/userkit/usercsv"
	"github.com/userkit/userkit/users"
)

var importCommand = command{
	name:    "import",
	arg:     "FILE",
	summary: "add users from a CSV file",
	details: `Adds the users in a CSV file, all or none. A FILE of - is standard input.
The encoding, the delimiter and the columns are worked out from the file, and
password hashes from WordPress, Django, LDAP and others keep working.
The server may be running. Give the same -config or -compat as it has.`,
	define: func(f *flags) action {
		var job importJob
		f.targetVar(&job.target)
		f.withFile.accountRulesVar(&job.target)
		f.BoolVar(&job.opts.DryRun, "dry-run", false, "report what would happen, and change nothing")
		f.StringVar((*string)(&job.opts.Existing), "existing", "fail", "the `ACTION` for a row whose user exists: fail, skip or update")
		f.BoolVar(&job.opts.KeepIDs, "keep-ids", false, "make the numbers in the column id the users' IDs, not their external ids")
		f.StringVar(&job.opts.Encoding, "encoding", "", "the `NAME` of the file's encoding, such as windows-1250")
		f.StringVar(&job.opts.Delimiter, "delimiter", "", "the `SIGN` between cells: one character, or comma, semicolon or tab")
		f.StringVar((*string)(&job.opts.DateOrder), "date-order", "", "the `ORDER` of a date such as 03/04/2020: dmy, mdy or ymd")
		return job.run
	},
}

type importJob struct {
	target
	opts usercsv.ImportOptions
}

func (job *importJob) run(ctx context.Context, path string) error {
	file, err := openInput(path)
	if err != nil {
		return err
	}
	defer file.Close()
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(40) // lowers the peak of a large import, at no cost in time that shows
	}
	var report usercsv.Report
	err = job.db.fill(ctx, !job.opts.DryRun, func(db store.DB) (err error) {
		report, err = job.into(ctx, db, interruptible(ctx, file))
		return err
	})
	for _, warning := range report.Warnings {
		say("warning: %s", optionsAsFlags(warning))
	}
	if err != nil {
		return job.explain(err)
	}
	outcome := fmt.Sprintf("%s created, %s updated, %s skipped",
		count(report.Created, "user"), number(report.Updated), number(report.Skipped))
	if job.opts.DryRun {
		fmt.Printf("Dry run, so nothing was changed. It would be: %s.\n", outcome)
	} else {
		fmt.Printf("Imported into %s: %s.\n", job.db, outcome)
	}
	return nil
}

func (job *importJob) into(ctx context.Context, db store.DB, input io.Reader) (usercsv.Report, error) {
	svc, err := users.New(db, job.config())
	if err != nil {
		return usercsv.Report{}, err
	}
	if err := job.checkPreset(ctx, db, svc); err != nil {
		return usercsv.Report{}, err
	}
	meter := newMeter()
	defer meter.erase()
	opts := job.opts
	opts.IDIsUsername, opts.OmitGroups = job.dialect.csv.IDIsUsername, job.dialect.csv.OmitGroups
	opts.Progress = func(p users.ImportProgress) { meter.show(string(p.Stage), p.Done, p.Total) }
	return usercsv.Import(ctx, svc, users.System, input, &opts)
}

func openInput(path string) (*os.File, error) {
	if path == "-" {
		return os.Stdin, nil
	}
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return nil, fmt.Errorf("%s is a folder; name a CSV file", path)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("%s can't be read: %w", path, cause(err))
	}
	return file, nil
}

// interruptible returns a reader that stops waiting for a pipe or a terminal
// once ctx is done.
func interruptible(ctx context.Context, file *os.File) io.Reader {
	if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
		return file
	}
	r, w := io.Pipe()
	context.AfterFunc(ctx, func() { w.CloseWithError(ctx.Err()) })
	go func() {
		_, err := io.Copy(w, file)
		w.CloseWithError(err)
	}()
	return r
}

// explain puts each fault of the file on a line of its own.
func (job *importJob) explain(err error) error {
	refusal, ok := errors.AsType[*users.Error](err)
	if !ok || len(refusal.Fields) == 0 {
		return err
	}
	if misused := flagFault(err, "existing", "encoding", "delimiter", "date_order"); misused != nil {
		return misused
	}
	var text strings.Builder
	fmt.Fprintf(&text, "nothing was imported, because of %s:", count(len(refusal.Fields)+refusal.More, "fault"))
	for _, fault := range refusal.Fields {
		text.WriteString("\n  " + optionsAsFlags(fault.Error()))
	}
	if refusal.More > 0 {
		fmt.Fprintf(&text, "\n  and %s more", number(refusal.More))
	}
	if errors.Is(err, users.ErrConflict) {
		text.WriteString("\nFor rows whose user exists already, give -existing skip or -existing update.")
	}
	unknownRole := func(fault users.FieldError) bool { return fault.Field == "roles" && fault.Code == users.CodeUnknown }
	if !job.chosen && slices.ContainsFunc(refusal.Fields, unknownRole) {
		text.WriteString("\nFor the roles of WordPress or another system, give -compat; for your own, give -config.")
	}
	return errors.New(text.String())
}

var optionMention = regexp.MustCompile(`the option (date_order|keep_ids|encoding|delimiter|existing)\b`)

// optionsAsFlags rewords a message of the library for the command line.
func optionsAsFlags(message string) string {
	return optionMention.ReplaceAllStringFunc(message, func(mention string) string {
		return flagOf(strings.TrimPrefix(mention, "the option "))
	})
}
