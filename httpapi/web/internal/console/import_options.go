package console

import (
	"encoding/base64"
	"maps"
	"slices"
	"strings"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/httpapi/web/internal/ui"
	"github.com/userkit/userkit/usercsv"
	"github.com/userkit/userkit/userimport"
	"github.com/userkit/userkit/users"
)

func selectField(name, label string, choices ...ui.Choice) *ui.Field {
	return &ui.Field{Name: name, Label: label, Type: "select", Choices: choices, Half: true}
}

func basicImportFields(v *ui.Visit) []*ui.Field {
	from := selectField("from", v.T("Comes from"), ui.Choice{Label: v.T("Detect")})
	for _, source := range userimport.Sources() {
		from.Choices = append(from.Choices, ui.Choice{Value: source.Name, Label: source.Label})
	}
	return []*ui.Field{
		{
			Name: usersFile.input, Label: v.T("File"), Type: "file", Required: true,
			Hint: v.T("CSV, JSON, Excel, LDIF or htpasswd, up to {size} MB. Checking it changes nothing.", wire.MaxImportBytes>>20),
		},
		from,
		selectField("existing", v.T("Existing users"),
			ui.Choice{Value: string(users.ExistingFail), Label: v.T("Report as faults")},
			ui.Choice{Value: string(users.ExistingSkip), Label: v.T("Skip them")},
			ui.Choice{Value: string(users.ExistingUpdate), Label: v.T("Update them")}),
	}
}

func advancedImportFields(v *ui.Visit) []*ui.Field {
	detect := ui.Choice{Label: v.T("Detect")}
	checkbox := func(name, label, hint string) *ui.Field {
		return &ui.Field{Name: name, Label: label, Noun: v.T("This"), Type: "checkbox", Hint: hint}
	}
	roles := append([]ui.Choice{{Label: v.T("None")}}, ui.PlainChoices(slices.Sorted(maps.Keys(v.Config.Roles)))...)
	return []*ui.Field{
		selectField("admin_role", v.T("Role for its administrators"), roles...),
		selectField("date_order", v.T("Date order"), detect,
			ui.Choice{Value: string(usercsv.DayFirst), Label: v.T("Day first")},
			ui.Choice{Value: string(usercsv.MonthFirst), Label: v.T("Month first")},
			ui.Choice{Value: string(usercsv.YearFirst), Label: v.T("Year first")}),
		selectField("delimiter", v.T("Delimiter"), detect,
			ui.Choice{Value: "comma", Label: v.T("Comma")}, ui.Choice{Value: "semicolon", Label: v.T("Semicolon")},
			ui.Choice{Value: "tab", Label: v.T("Tab")}, ui.Choice{Value: "|", Label: v.T("Bar")}),
		{Name: "encoding", Label: v.T("Encoding"), Hint: v.T("Detected if empty. Such as windows-1250."), Verbatim: true, Half: true},
		{Name: "sheet", Label: v.T("Sheet"), Hint: v.T("Of a workbook. The first, if empty."), Half: true},
		{
			Name: "role", Label: v.T("Roles"), Type: "textarea", Verbatim: true,
			Hint: v.T("A line for each role to rename, such as Owner=admin. With nothing after the =, the role is dropped."),
		},
		checkbox("keep_ids", v.T("Keep the ids"), v.T("The numbers in the column “id” become the users' ids, not their external ids.")),
		checkbox("keep_unknown", v.T("Keep unknown columns"), v.T("They go into each user's meta.")),
		checkbox("plain_passwords", v.T("The passwords are plain text"), v.T("Even if they look like hashes. If they are hashes, nobody can sign in with their password.")),
		{Name: hashesFile.input, Label: v.T("Auth0's file of password hashes"), Noun: v.T("This"), Type: "file"},
		{
			Name: "hash_config", Label: v.T("Firebase's password hash parameters"), Noun: v.T("This"), Type: "textarea", Verbatim: true, Autocomplete: "off",
			Hint: v.T("The block hash_config, as its console shows it."),
		},
	}
}

// A column's select is named by this prefix and its title in base64, since a title
// may have any character. Its value is a field, "" for as recognised, or leaveOut.
const (
	mappingPrefix = "column-"
	leaveOut      = "-"
)

// postedImportOptions never returns nil options.
func postedImportOptions(v *ui.Visit) (*userimport.Options, error) {
	opts := &userimport.Options{
		From: v.Text("from"), Existing: users.Existing(v.Text("existing")), AdminRole: v.Text("admin_role"),
		DateOrder: usercsv.DateOrder(v.Text("date_order")), Delimiter: v.Text("delimiter"),
		Encoding: strings.TrimSpace(v.Text("encoding")), Sheet: strings.TrimSpace(v.Text("sheet")),
		KeepIDs: v.Text("keep_ids") != "", KeepUnknown: v.Text("keep_unknown") != "", PlainPasswords: v.Text("plain_passwords") != "",
		HashConfig: users.Secret(strings.TrimSpace(v.Text("hash_config"))), MaxPasswords: wire.MaxImportPasswords,
		Columns: map[string]string{}, Roles: map[string]string{},
	}
	for name := range v.Input {
		encoded, isMapping := strings.CutPrefix(name, mappingPrefix)
		title, err := base64.RawURLEncoding.DecodeString(encoded)
		if field := v.Text(name); isMapping && err == nil && field != "" {
			opts.Columns[string(title)] = strings.TrimPrefix(field, leaveOut)
		}
	}
	for line := range strings.Lines(v.Text("role")) {
		if i := strings.LastIndex(line, "="); i >= 0 {
			opts.Roles[strings.TrimSpace(line[:i])] = strings.TrimSpace(line[i+1:])
		} else if strings.TrimSpace(line) != "" {
			return opts, ui.InvalidField("role", ui.Msg("must be lines such as Owner=admin"))
		}
	}
	return opts, nil
}

// maxMappedColumns keeps the form within the number of values that a post may have.
const maxMappedColumns = 200

// mappingFields returns a select for each column. It also keeps one for each earlier
// choice, which could otherwise not be taken back after a file without that column.
func mappingFields(v *ui.Visit, columns []userimport.Column, chosen map[string]string) (fields []*ui.Field) {
	var titles []string
	for _, column := range columns[:min(len(columns), maxMappedColumns)] {
		titles = append(titles, column.Title)
	}
	targets := userimport.Fields()
	for _, field := range v.Config.ProfileFields {
		targets = append(targets, "meta."+field.Key)
	}
	seen := map[string]bool{"": true}
	for _, title := range append(titles, slices.Sorted(maps.Keys(chosen))...) {
		if seen[title] {
			continue
		}
		seen[title] = true
		f := selectField(mappingPrefix+base64.RawURLEncoding.EncodeToString([]byte(title)), title,
			ui.Choice{Label: v.T("Detect")}, ui.Choice{Value: leaveOut, Label: v.T("Leave out")}, ui.Choice{Value: "meta." + title, Label: v.T("Keep in meta")})
		f.ID, f.Choices = f.Name, append(f.Choices, ui.PlainChoices(targets)...)
		fields = append(fields, f)
	}
	return fields
}
