package web

import (
	"compress/gzip"
	"encoding/base64"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/usercsv"
	"github.com/userkit/userkit/users"
)

// A post may have both a new file and, in base64, the one that the form carried.
const maxImportBody = wire.MaxImportBytes + wire.MaxImportBytes*4/3 + wire.MaxBody

// An importer leads from a file, by way of a dry run, to the import. Between the
// two the file rides in the form, so any process can take the next step, and the
// passwords in it touch no disk of the server's.
type importer struct {
	*visit
	upload, confirm *form

	Checked bool // the dry run passed
	Report  usercsv.Report
	Faults  []users.FieldError // in the file
	More    int                // faults beyond those
}

func (v *visit) importUsers() error {
	im := &importer{visit: v}
	im.upload = &form{Submit: "Check the file", Fields: importFields(), do: func() error { return im.run(true) }}
	im.confirm = &form{Submit: "Import", Multipart: true, do: func() error { return im.run(false) }}
	return v.show(&page{
		Name: "import", Title: "Import users", section: "/admin/import",
		Form: im.upload, Forms: map[string]*form{"confirm": im.confirm}, Data: im,
	})
}

func importFields() []*field {
	options := func(name, label string, choices ...choice) *field {
		return &field{Name: name, Label: label, Type: "select", Choices: choices, Half: true}
	}
	detect := choice{Label: "Detect"}
	return []*field{
		{
			Name: "file", Label: "CSV file", Type: "file", Accept: ".csv,.tsv,.txt,text/csv", Required: true,
			Hint: fmt.Sprintf("Up to %d MB, with a row of titles. Checking it changes nothing.", wire.MaxImportBytes>>20),
		},
		options("existing", "Existing users",
			choice{Value: string(users.ExistingFail), Label: "Report as faults"},
			choice{Value: string(users.ExistingSkip), Label: "Skip them"},
			choice{Value: string(users.ExistingUpdate), Label: "Update them"}),
		options("date_order", "Date order", detect,
			choice{Value: string(usercsv.DayFirst), Label: "Day first"},
			choice{Value: string(usercsv.MonthFirst), Label: "Month first"},
			choice{Value: string(usercsv.YearFirst), Label: "Year first"}),
		options("delimiter", "Delimiter", detect,
			choice{Value: "comma", Label: "Comma"}, choice{Value: "semicolon", Label: "Semicolon"},
			choice{Value: "tab", Label: "Tab"}, choice{Value: "|", Label: "Bar"}),
		{Name: "encoding", Label: "Encoding", Hint: "Detected if empty. Such as windows-1250.", Verbatim: true, Half: true},
		{Name: "keep_ids", Label: "Keep the ids", Type: "checkbox", Hint: "The numbers in the column “id” become the users' ids, not their external ids."},
	}
}

func (im *importer) run(dry bool) error {
	file, err := im.file()
	if err != nil {
		im.refuse(im.upload, err)
		return errShow
	}
	im.Report, err = usercsv.Import(im.ctx, im.Service, im.actor, strings.NewReader(file), &usercsv.ImportOptions{
		DryRun: dry, Existing: users.Existing(im.text("existing")), KeepIDs: im.text("keep_ids") != "",
		Encoding: strings.TrimSpace(im.text("encoding")), Delimiter: im.text("delimiter"),
		DateOrder: usercsv.DateOrder(im.text("date_order")), MaxPasswords: wire.MaxImportPasswords,
	})
	if err == nil && !dry {
		return im.redirect(im.mount+"/admin/users", flashImported(&im.Report))
	}
	im.carry(file)
	if im.Checked = err == nil; im.Checked {
		return errShow
	}
	refusal := users.Explain(err)
	if refusal == nil || !slices.ContainsFunc(refusal.Fields, func(fault users.FieldError) bool { return fault.Line > 0 }) {
		im.refuse(im.upload, err)
		return errShow
	}
	_, im.status = im.Explain(im.w, im.r, err)
	im.Faults, im.More = refusal.Fields, refusal.More
	return errShow
}

// file returns the file that was chosen, or else the one that the form carried.
func (im *importer) file() (string, error) {
	file := im.text("file")
	if carried := im.text("carried"); file == "" && carried != "" {
		var err error
		if file, err = unpack(carried); err != nil {
			return "", errDamagedForm()
		}
	}
	switch {
	case file == "":
		return "", faulty("file", "is missing or empty")
	case len(file) > wire.MaxImportBytes:
		return "", &users.Error{Kind: users.ErrTooLarge, Message: "the file is too large; split it, or use the command “userkit import”"}
	}
	return file, nil
}

// carry puts the file and the options into both forms, of which the page shows one.
func (im *importer) carry(file string) {
	packed := pack(file)
	im.upload.Hidden, im.confirm.Hidden = map[string]string{"carried": packed}, map[string]string{"carried": packed}
	for _, f := range im.upload.Fields {
		if f.Type == "file" {
			f.Required, f.Hint = false, "Choose the corrected file, or leave this empty to check the same one with other options."
			continue
		}
		f.Value = im.text(f.Name)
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

// unpack stops just beyond the limit of a file, however much more there is.
func unpack(packed string) (string, error) {
	unzipper, err := gzip.NewReader(base64.NewDecoder(base64.RawURLEncoding, strings.NewReader(packed)))
	if err != nil {
		return "", err
	}
	var file strings.Builder
	_, err = io.Copy(&file, io.LimitReader(unzipper, wire.MaxImportBytes+1))
	return file.String(), err
}
