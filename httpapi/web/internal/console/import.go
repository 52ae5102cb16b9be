package console

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/httpapi/web/internal/ui"
	"github.com/userkit/userkit/userimport"
	"github.com/userkit/userkit/users"
)

// A post may have both new files and, in base64, those that the form carried.
const maxImportBody = wire.MaxImportBytes + wire.MaxImportBytes*4/3 + wire.MaxBody

var (
	usersFile  = carriedFile{input: "file", hidden: "carried"}
	hashesFile = carriedFile{input: "hash_file", hidden: "carried_hashes"}
)

// An importer checks a file in a dry run, and then imports it. Between the two steps
// the file travels in a hidden field of the form, so any instance can take the second
// step, and the passwords in the file are never written to the server's disk in clear.
type importer struct {
	visit           *ui.Visit
	upload, confirm *ui.Form

	// The fields of upload, as import.html groups them.
	Basic, Advanced, Mapping []*ui.Field

	Checked bool // the dry run passed
	Report  userimport.Report
	First   []*ui.Person
	Faults  []users.FieldError // in the file
	More    int                // faults beyond those
}

func importUsers(v *ui.Visit) error {
	im := &importer{visit: v, Basic: basicImportFields(v), Advanced: advancedImportFields(v)}
	im.upload = &ui.Form{Submit: v.T("Check the file"), Fields: slices.Concat(im.Basic, im.Advanced), OnSubmit: func() error { return im.run(true) }}
	im.confirm = &ui.Form{Submit: v.T("Import"), Multipart: true, OnSubmit: func() error { return im.run(false) }}
	return v.Show(&ui.Page{
		Name: "import", Title: v.T("Import users"), Section: "/admin/import",
		Form: im.upload, Forms: map[string]*ui.Form{"confirm": im.confirm}, Data: im, Links: askFirst(v, map[string]string{}),
	})
}

// AdvancedAtFault reports whether one of the folded options has an error to show.
func (im *importer) AdvancedAtFault() bool {
	return slices.ContainsFunc(im.Advanced, func(f *ui.Field) bool { return f.Error != "" })
}

func (im *importer) run(dry bool) error {
	v := im.visit
	file, err := usersFile.read(v)
	hashes, hashesErr := hashesFile.read(v)
	switch {
	case file == "" && err == nil:
		err = ui.InvalidField("file", ui.Msg("is missing or empty"))
	case len(file)+len(hashes) > wire.MaxImportBytes:
		err = errImportTooLarge()
	}
	if err = cmp.Or(err, hashesErr); err != nil {
		v.ShowRefusal(im.upload, err)
		return ui.ErrShow
	}
	opts, err := postedImportOptions(v)
	if opts.DryRun = dry; hashes != "" {
		opts.HashFile = strings.NewReader(hashes)
	}
	if err == nil {
		im.Report, err = userimport.Import(v.Ctx, v.Service, v.Actor, strings.NewReader(file), opts)
	}
	if err == nil && !dry {
		return v.Redirect(v.Prefix+"/admin/users", flashImported.With(im.Report.Created, im.Report.Updated, im.Report.Skipped))
	}
	im.Mapping = mappingFields(v, im.Report.Columns, opts.Columns)
	im.carry(file, hashes)
	for _, u := range im.Report.First {
		im.First = append(im.First, v.Person(u))
	}
	if im.Checked = err == nil; im.Checked {
		return ui.ErrShow
	}
	refusal := users.Explain(err)
	if refusal == nil || !slices.ContainsFunc(refusal.Fields, func(fault users.FieldError) bool { return fault.Line > 0 }) {
		v.ShowRefusal(im.upload, err)
		return ui.ErrShow
	}
	_, v.Status = v.Refusal(err)
	im.Faults, im.More = refusal.Fields, refusal.More
	return ui.ErrShow
}

// carry puts the files and the options into both forms. What "Import" sends is thus
// what was checked, whatever is changed in the other form afterwards.
func (im *importer) carry(file, hashes string) {
	v := im.visit
	im.upload.Hidden = map[string]string{usersFile.hidden: pack(file)}
	if hashes != "" {
		im.upload.Hidden[hashesFile.hidden] = pack(hashes)
	}
	im.confirm.Hidden = maps.Clone(im.upload.Hidden)
	for _, f := range slices.Concat(im.upload.Fields, im.Mapping) {
		switch {
		case f.Type != "file":
			f.Value = v.Text(f.Name)
			im.confirm.Hidden[f.Name] = f.Value
		case f.Name == usersFile.input || hashes != "":
			f.Required, f.Hint = false, v.T("Choose the corrected file, or leave this empty to check the same one with other options.")
		}
	}
}
