package console

import (
	"compress/gzip"
	"encoding/base64"
	"io"
	"slices"
	"strings"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/httpapi/web/internal/ui"
	"github.com/userkit/userkit/usercsv"
	"github.com/userkit/userkit/users"
)

// A post may have both a new file and, in base64, the one that the form carried.
const maxImportBody = wire.MaxImportBytes + wire.MaxImportBytes*4/3 + wire.MaxBody

// An importer checks a file in a dry run, and then imports it. Between the two steps
// the file travels in a hidden field of the form, so any instance can take the second
// step, and the passwords in the file are never written to the server's disk.
type importer struct {
	*ui.Visit
	upload, confirm *ui.Form

	Checked bool // the dry run passed
	Report  usercsv.Report
	Faults  []users.FieldError // in the file
	More    int                // faults beyond those
}

func importUsers(v *ui.Visit) error {
	im := &importer{Visit: v}
	im.upload = &ui.Form{Submit: v.T("Check the file"), Fields: importFields(v), OnSubmit: func() error { return im.run(true) }}
	im.confirm = &ui.Form{Submit: v.T("Import"), Multipart: true, OnSubmit: func() error { return im.run(false) }}
	return v.Show(&ui.Page{
		Name: "import", Title: v.T("Import users"), Section: "/admin/import",
		Form: im.upload, Forms: map[string]*ui.Form{"confirm": im.confirm}, Data: im,
	})
}

func importFields(v *ui.Visit) []*ui.Field {
	options := func(name, label string, choices ...ui.Choice) *ui.Field {
		return &ui.Field{Name: name, Label: label, Type: "select", Choices: choices, Half: true}
	}
	detect := ui.Choice{Label: v.T("Detect")}
	return []*ui.Field{
		{
			Name: "file", Label: v.T("CSV file"), Type: "file", Accept: ".csv,.tsv,.txt,text/csv", Required: true,
			Hint: v.T("Up to {size} MB, with a row of titles. Checking it changes nothing.", wire.MaxImportBytes>>20),
		},
		options("existing", v.T("Existing users"),
			ui.Choice{Value: string(users.ExistingFail), Label: v.T("Report as faults")},
			ui.Choice{Value: string(users.ExistingSkip), Label: v.T("Skip them")},
			ui.Choice{Value: string(users.ExistingUpdate), Label: v.T("Update them")}),
		options("date_order", v.T("Date order"), detect,
			ui.Choice{Value: string(usercsv.DayFirst), Label: v.T("Day first")},
			ui.Choice{Value: string(usercsv.MonthFirst), Label: v.T("Month first")},
			ui.Choice{Value: string(usercsv.YearFirst), Label: v.T("Year first")}),
		options("delimiter", v.T("Delimiter"), detect,
			ui.Choice{Value: "comma", Label: v.T("Comma")}, ui.Choice{Value: "semicolon", Label: v.T("Semicolon")},
			ui.Choice{Value: "tab", Label: v.T("Tab")}, ui.Choice{Value: "|", Label: v.T("Bar")}),
		{Name: "encoding", Label: v.T("Encoding"), Hint: v.T("Detected if empty. Such as windows-1250."), Verbatim: true, Half: true},
		{Name: "keep_ids", Label: v.T("Keep the ids"), Type: "checkbox", Hint: v.T("The numbers in the column “id” become the users' ids, not their external ids.")},
	}
}

func (im *importer) run(dry bool) error {
	file, err := im.file()
	if err != nil {
		im.ShowRefusal(im.upload, err)
		return ui.ErrShow
	}
	im.Report, err = usercsv.Import(im.Ctx, im.Service, im.Actor, strings.NewReader(file), &usercsv.ImportOptions{
		DryRun: dry, Existing: users.Existing(im.Text("existing")), KeepIDs: im.Text("keep_ids") != "",
		Encoding: strings.TrimSpace(im.Text("encoding")), Delimiter: im.Text("delimiter"),
		DateOrder: usercsv.DateOrder(im.Text("date_order")), MaxPasswords: wire.MaxImportPasswords,
	})
	if err == nil && !dry {
		return im.Redirect(im.Prefix+"/admin/users", flashImported.With(im.Report.Created, im.Report.Updated, im.Report.Skipped))
	}
	im.carry(file)
	if im.Checked = err == nil; im.Checked {
		return ui.ErrShow
	}
	refusal := users.Explain(err)
	if refusal == nil || !slices.ContainsFunc(refusal.Fields, func(fault users.FieldError) bool { return fault.Line > 0 }) {
		im.ShowRefusal(im.upload, err)
		return ui.ErrShow
	}
	_, im.Status = im.Explain(im.W, im.R, err)
	im.Faults, im.More = refusal.Fields, refusal.More
	return ui.ErrShow
}

// file returns the file that was chosen, or else the one that the form carried.
func (im *importer) file() (string, error) {
	file := im.Text("file")
	if carried := im.Text("carried"); file == "" && carried != "" {
		var err error
		if file, err = unpack(carried); err != nil {
			return "", ui.DamagedForm()
		}
	}
	switch {
	case file == "":
		return "", ui.InvalidField("file", ui.Msg("is missing or empty"))
	case len(file) > wire.MaxImportBytes:
		return "", &users.Error{Kind: users.ErrTooLarge, Message: ui.Msg("the file is too large; split it, or use the command “userkit import”")}
	}
	return file, nil
}

// carry puts the file and the options into both forms, of which the page shows one.
func (im *importer) carry(file string) {
	packed := pack(file)
	im.upload.Hidden, im.confirm.Hidden = map[string]string{"carried": packed}, map[string]string{"carried": packed}
	for _, f := range im.upload.Fields {
		if f.Type == "file" {
			f.Required, f.Hint = false, im.T("Choose the corrected file, or leave this empty to check the same one with other options.")
			continue
		}
		f.Value = im.Text(f.Name)
		im.confirm.Hidden[f.Name] = f.Value
	}
}

func pack(file string) string {
	var packed strings.Builder
	encoder := base64.NewEncoder(base64.RawURLEncoding, &packed)
	zipper, _ := gzip.NewWriterLevel(encoder, gzip.BestSpeed) // the level is valid
	// Writing to memory can't fail.
	_, _ = io.WriteString(zipper, file)
	_ = zipper.Close()
	_ = encoder.Close()
	return packed.String()
}

// unpack reads at most one byte more than the size limit of a file.
func unpack(packed string) (string, error) {
	unzipper, err := gzip.NewReader(base64.NewDecoder(base64.RawURLEncoding, strings.NewReader(packed)))
	if err != nil {
		return "", err
	}
	var file strings.Builder
	_, err = io.Copy(&file, io.LimitReader(unzipper, wire.MaxImportBytes+1))
	return file.String(), err
}
