package importer

import (
	"maps"
	"slices"
	"strings"

	"github.com/userkit/userkit/internal/table"
	"github.com/userkit/userkit/users"
)

// optionFaults collects what is wrong with the options, by their names in snake case.
type optionFaults []users.FieldError

func (f *optionFaults) add(option, message string) {
	*f = append(*f, users.FieldError{Field: option, Code: users.CodeInvalid, Message: message})
}

func (f optionFaults) err() error {
	if f == nil {
		return nil
	}
	return &users.Error{Kind: users.ErrInvalid, Message: "an option is not valid", Fields: f}
}

// applyOptions checks the options, and returns those that say how to read the file.
func (r *reader) applyOptions() (table.Settings, error) {
	var faults optionFaults
	settings := table.Settings{Score: r.score, Warnings: &r.warnings}
	if name := r.opts.Encoding; name != "" {
		if settings.Encoding = table.EncodingNamed(name); settings.Encoding == nil {
			faults.add("encoding", "must be a name such as utf-8, utf-16, windows-1252, macintosh or shift_jis")
		}
	}
	named := map[string]byte{"comma": ',', "semicolon": ';', "tab": '\t', `\t`: '\t'}
	switch text := r.opts.Delimiter; {
	case len(text) == 1 && table.IsDelimiter(text[0]):
		settings.Delimiter = text[0]
	case text != "":
		if settings.Delimiter = named[strings.ToLower(text)]; settings.Delimiter == 0 {
			faults.add("delimiter", "must be comma, semicolon, tab, or one sign such as |")
		}
	}
	if !slices.Contains([]string{"", dayFirst, monthFirst, yearFirst}, r.opts.DateOrder) {
		faults.add("date_order", "must be dmy (day first), mdy (month first) or ymd")
	}
	r.applyMapping(&faults)
	return settings, faults.err()
}

func (r *reader) applyMapping(faults *optionFaults) {
	if r.opts.From != "" {
		if r.system = systemNamed(r.opts.From); r.system == nil {
			var names []string
			for _, source := range Sources() {
				names = append(names, source.Name)
			}
			faults.add("from", "must be one of "+strings.Join(names, ", "))
		}
	}
	for _, title := range slices.Sorted(maps.Keys(r.opts.Columns)) {
		var c column
		if name := strings.TrimSpace(r.opts.Columns[title]); name != "" {
			if c = r.columnNamed(name); c.field == nil {
				faults.add("column", "names the field "+table.Quote(name)+", which must be meta.KEY or one of "+strings.Join(Fields(), ", "))
			}
		}
		c.rank = mappedRank
		r.mapped[looseTitle(title)] = c
	}
	for _, theirs := range slices.Sorted(maps.Keys(r.opts.Roles)) {
		r.mappedRoles[strings.ToLower(strings.TrimSpace(theirs))] = r.roleOption(faults, "role", r.opts.Roles[theirs])
	}
	r.adminRole = r.roleOption(faults, "admin_role", r.opts.AdminRole)
	if r.opts.HashConfig != "" {
		if r.firebaseKeys = parseFirebaseKeys(string(r.opts.HashConfig)); r.firebaseKeys == nil {
			faults.add("hash_config", "must be Firebase's password hash parameters, with base64_signer_key, base64_salt_separator, rounds and mem_cost")
		}
	}
}

// roleOption returns the role that an option names, or "" if it names none.
func (r *reader) roleOption(faults *optionFaults, option, name string) string {
	role, defined := r.definedRole(strings.TrimSpace(name))
	if role != "" && !defined {
		faults.add(option, "names "+table.Quote(role)+", which must be one of the roles "+strings.Join(slices.Sorted(maps.Keys(r.config.Roles)), ", "))
	}
	return role
}

// looseTitle is the form in which an option's title meets a column's.
func looseTitle(title string) string {
	return strings.ToLower(strings.Join(strings.Fields(title), " "))
}
