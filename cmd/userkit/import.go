package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/userkit/userkit/store"
	"github.com/userkit/userkit/userimport"
	"github.com/userkit/userkit/users"
)

var importCommand = command{
	name:    "import",
	arg:     "FILE",
	summary: "add users from a file, such as another system's export",
	details: `Adds the users in a file, all or none. A FILE of - is standard input. It may be CSV,
JSON, JSON Lines, LDIF, htpasswd or .xlsx, also gzipped. The system that wrote it and
its columns are worked out from the file, and its password hashes keep working.
Start with -dry-run. The server may be running; give the same -config or -compat.`,
	define: func(f *flags) action {
		var job importJob
		f.targetVar(&job.target)
		f.strictnessVar(&job.target)
		f.withFile.accountRulesVar(&job.target)
		f.BoolVar(&job.opts.DryRun, "dry-run", false, "show how the file is read and what would happen, and change nothing")
		f.StringVar((*string)(&job.opts.Existing), "existing", "fail", "the `ACTION` for a row whose user exists: fail, skip or update")
		f.BoolVar(&job.opts.KeepIDs, "keep-ids", false, "make the numbers in the column id the users' IDs, not their external ids")
		job.formatVars(f)
		job.mappingVars(f)
		return job.run
	},
}

type importJob struct {
	target
	opts                 userimport.Options
	hashConfig, hashFile string // paths
	savedKey             string // the path of the key file, if the import has made it
}

// formatVars defines the flags that say what the file is.
func (job *importJob) formatVars(f *flags) {
	var names, lines []string
	for _, source := range userimport.Sources() {
		names = append(names, source.Name)
	}
	for line := range slices.Chunk(names, 8) {
		lines = append(lines, strings.Join(line, ", "))
	}
	f.StringVar(&job.opts.From, "from", "", "the `NAME` of the system that wrote the file (default recognised):\n"+strings.Join(lines, ",\n"))
	f.variables["from"] = "USERKIT_IMPORT_FROM" // USERKIT_FROM is the source of copy
	f.StringVar(&job.hashConfig, "hash-config", "", "a `FILE` with the password hash parameters of a Firebase project")
	f.StringVar(&job.hashFile, "hash-file", "", "a second `FILE` with the password hashes, as Auth0 provides it")
	f.StringVar(&job.opts.Sheet, "sheet", "", "the `NAME` of the workbook's sheet (default the first visible one with a header)")
	f.StringVar(&job.opts.Encoding, "encoding", "", "the `NAME` of the file's encoding, such as windows-1250")
	f.StringVar(&job.opts.Delimiter, "delimiter", "", "the `SIGN` between cells: one character, or comma, semicolon or tab")
	f.StringVar((*string)(&job.opts.DateOrder), "date-order", "", "the `ORDER` of a date such as 03/04/2020: dmy, mdy or ymd")
}

// mappingVars defines the flags that say what the file's columns and roles become.
func (job *importJob) mappingVars(f *flags) {
	opts := &job.opts
	opts.Columns, opts.Roles = map[string]string{}, map[string]string{}
	f.pairVar("column", "read a column as a field or as meta.KEY, written `TITLE=FIELD`;\nTITLE= leaves it out; may be repeated",
		cutLast, func(title, field string) { opts.Columns[title] = field })
	f.pairVar("role", "give another role for one in the file, written `THEIRS=OURS`;\nTHEIRS= drops it; may be repeated",
		cutLast, func(theirs, ours string) { opts.Roles[theirs] = ours })
	f.StringVar(&opts.AdminRole, "admin-role", "", "give this `ROLE` to the old system's administrators (default none)")
	f.BoolVar(&opts.KeepUnknown, "keep-unknown", false, "keep unknown columns in meta")
	f.BoolVar(&opts.PlainPasswords, "plain-passwords", false, "take the column password as plain text, even if it looks like hashes")
}

// cutLast is [strings.Cut] at the last sign, since a column's title may have one too.
func cutLast(text, sign string) (before, after string, found bool) {
	at := strings.LastIndex(text, sign)
	if at < 0 {
		return text, "", false
	}
	return text[:at], text[at+len(sign):], true
}

func (job *importJob) run(ctx context.Context, path string) error {
	file, err := openInput(path)
	if err != nil {
		return err
	}
	defer file.Close()
	if job.hashFile != "" {
		hashes, err := openInput(job.hashFile)
		if err != nil {
			return err
		}
		defer hashes.Close()
		job.opts.HashFile = interruptible(ctx, hashes)
	}
	if job.hashConfig != "" {
		text, err := os.ReadFile(job.hashConfig)
		if err != nil {
			return fmt.Errorf("the file of -hash-config can't be read: %w", cause(err)) // the "path" may be the secret itself
		}
		job.opts.HashConfig = users.Secret(asPlainUTF8(text))
	}
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(40) // lowers the peak memory of a large import, and costs no measurable time
	}
	var report userimport.Report
	err = job.db.fill(ctx, !job.opts.DryRun, func(db store.DB) (err error) {
		report, err = job.into(ctx, db, interruptible(ctx, file))
		return err
	})
	return job.conclude(report, err)
}

func (job *importJob) conclude(report userimport.Report, err error) error {
	if report.Source.Label != "" {
		fmt.Printf("Read the file as an export of %s.\n", report.Source.Label)
	}
	if job.opts.DryRun {
		fmt.Print(preview(report))
	}
	for _, warning := range report.Warnings {
		say("warning: %s", optionsAsFlags(warning))
	}
	if report.Source.Name == "wordpress" && !job.chosen {
		say("warning: to keep the roles of WordPress, give -compat wordpress here and to the server")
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
	if job.savedKey != "" {
		fmt.Printf("Sealed the seeds of authenticator apps with a new secret key in %s. The server needs that file, and backups don't have it.\n", job.savedKey)
	}
	return nil
}

func (job *importJob) into(ctx context.Context, db store.DB, input io.Reader) (userimport.Report, error) {
	ring, err := job.db.readKeys()
	if err != nil {
		return userimport.Report{}, err
	}
	cfg := job.config()
	cfg.SecretKeys = ring.keys
	if len(ring.keys) == 0 && job.db.makesOwnKey() {
		cfg.SecretKeys = []users.Secret{newKey()}
		if !job.opts.DryRun {
			cfg.BeforeCommit = job.keySaver(cfg.SecretKeys[0])
		}
	}
	cfg.Providers, cfg.Links = job.file.providers, linksAt("https://localhost") // for their issuers; none is called
	svc, err := newService(db, cfg)
	if err != nil {
		return userimport.Report{}, err
	}
	if err := job.checkPreset(ctx, db, svc); err != nil {
		return userimport.Report{}, err
	}
	meter := newMeter()
	defer meter.erase()
	opts := job.opts
	opts.IDIsUsername, opts.OmitGroups = job.dialect.csv.IDIsUsername, job.dialect.csv.OmitGroups
	opts.Progress = func(p users.ImportProgress) { meter.show(string(p.Stage), p.Done, p.Total) }
	return userimport.Import(ctx, svc, users.System, input, &opts)
}

// keySaver returns a hook that saves a new key when the first seed is sealed with it.
// That is before the commit, so no crash can leave seeds without their key.
func (job *importJob) keySaver(key users.Secret) func(context.Context, users.Change) error {
	return func(_ context.Context, c users.Change) error {
		if job.savedKey != "" || !c.User.SecondFactor || c.Event.Action != users.ActionCreate && c.Event.Action != users.ActionAddFactor {
			return nil
		}
		path, _ := job.db.keyFile()
		if err := saveKey(path, key); err != nil {
			return fmt.Errorf("nothing was imported, since the secret key for authenticator apps can't be saved in %s: %w\n"+
				"Run the command again, or set %s", path, cause(err), secretKeyVariable)
		}
		job.savedKey = path
		return nil
	}
}

func openInput(path string) (*os.File, error) {
	if path == "-" {
		return os.Stdin, nil
	}
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return nil, fmt.Errorf("%s is a folder; name a file", path)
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
