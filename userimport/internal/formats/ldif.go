package formats

import (
	"encoding/base64"
	"encoding/json"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/userkit/userkit/internal/table"
)

var ldifStart = regexp.MustCompile(`^(?i:version: *1\n)?(?i:dn)::? *(\S+ *=|[A-Za-z0-9+/]{8})`)

func looksLikeLDIF(head string) bool {
	return ldifStart.MatchString(strings.Join(firstLines(head, 2), "\n"))
}

// An ldifReader reads the entries of RFC 2849, and keeps those that are people.
type ldifReader struct {
	warnings *table.Warnings
	rows     *table.Builder
	titles   map[string]string // the first spelling of each attribute, by its lower case

	pending     []byte // a line that the next may continue
	pendingLine int

	entry     []attribute
	entryLine int
	size      int
}

type attribute struct{ key, name, value string } // key is the name in lower case

func readLDIF(f *table.File) (*table.Table, error) {
	r := &ldifReader{warnings: f.Warnings, rows: f.NewBuilder(), titles: map[string]string{}}
	if err := eachLine(f, r.takeLine); err != nil {
		return nil, err
	}
	if err := r.takeLine(0, ""); err != nil {
		return nil, err
	}
	t, err := r.rows.Table("ldif")
	t.System = "ldap"
	return t, err
}

func (r *ldifReader) takeLine(number int, line string) error {
	if r.size += len(line); r.size > table.MaxRecordBytes {
		return table.Fault(number, 0, "the entry is over 1 MiB long; export it without photos, or without the members of groups")
	}
	blank := table.Trim(line) == ""
	if !blank && line[0] == ' ' && len(r.pending) > 0 {
		r.pending = append(r.pending, line[1:]...)
		return nil
	}
	if err := r.takeAttribute(string(r.pending)); err != nil {
		return err
	}
	if blank {
		r.pending = r.pending[:0]
		return r.endEntry()
	}
	r.pending, r.pendingLine = append(r.pending[:0], strings.TrimPrefix(line, "\ufeff")...), number
	return nil
}

var attributeName = regexp.MustCompile(`^[A-Za-z0-9][-\w.;=*]*$`)

func (r *ldifReader) takeAttribute(line string) error {
	if line == "" || line[0] == '#' || line == "-" {
		return nil
	}
	name, value, found := strings.Cut(line, ":")
	if !found || !attributeName.MatchString(name) {
		return table.Fault(r.pendingLine, 0, "a line of LDIF must be an attribute, a colon and a value, or start with a space to continue the line before")
	}
	switch {
	case strings.HasPrefix(value, "<"):
		r.warnings.Add(r.pendingLine, "the attribute "+table.Quote(name)+" points to a file or an address, and was left out")
		return nil
	case strings.HasPrefix(value, ":"):
		decoded, err := base64.StdEncoding.DecodeString(strings.Join(strings.Fields(value[1:]), "")) // an editor may have padded the folded lines
		if err != nil {
			return table.Fault(r.pendingLine, 0, "the attribute %s has two colons, but its value is not base64", table.Quote(name))
		}
		if value = string(decoded); !utf8.Valid(decoded) {
			r.warnings.Add(r.pendingLine, "the attribute "+table.Quote(name)+" is not text, and was left out")
			return nil
		}
	default:
		value = strings.TrimLeft(value, " ")
	}
	key := strings.ToLower(name)
	switch {
	case key == "version" && len(r.entry) == 0:
		return nil
	case key == "dn" && len(r.entry) > 0:
		return table.Fault(r.pendingLine, 0, "an entry has a second dn; put an empty line between entries")
	case key == "changetype" && !strings.EqualFold(strings.TrimSpace(value), "add"):
		return table.Fault(r.pendingLine, 0, "this is a change to an entry; export the entries themselves, as slapcat does")
	case len(r.entry) == 0:
		r.entryLine = r.pendingLine
	}
	r.entry = append(r.entry, attribute{key, name, value})
	return nil
}

func (r *ldifReader) values(key string) []string {
	var values []string
	for _, a := range r.entry {
		if a.key == key {
			values = append(values, strings.TrimSpace(a.value))
		}
	}
	return values
}

func (r *ldifReader) endEntry() error {
	defer func() { r.entry, r.size = r.entry[:0], 0 }()
	switch result := r.values("result"); {
	case len(r.entry) == 0:
	case r.values("dn") == nil && result != nil && !strings.HasPrefix(result[0], "0"):
		return table.Fault(r.entryLine, 0, "the search that wrote this file ended with %s, so people may be missing", table.Quote(result[0]))
	case r.values("dn") == nil && (result != nil || r.values("ref") != nil): // the remarks of ldapsearch
	case r.values("dn") == nil:
		return table.Fault(r.entryLine, 0, "the entry has no dn; look for an empty line inside the one before")
	case !r.isPerson():
		r.warnings.Tally(r.entryLine, "an entry that is not a person with a login or an address was left out")
	default:
		return r.addPerson()
	}
	return nil
}

var personClasses = strings.Fields("person organizationalperson inetorgperson posixaccount shadowaccount account user")

func (r *ldifReader) isPerson() bool {
	classes := strings.Fields(strings.ToLower(strings.Join(r.values("objectclass"), " ")))
	named := slices.ContainsFunc(r.entry, func(a attribute) bool {
		return a.key == "uid" || a.key == "mail" || a.key == "samaccountname" || a.key == "userprincipalname"
	})
	return named && !slices.Contains(classes, "computer") &&
		(len(classes) == 0 || slices.ContainsFunc(classes, func(class string) bool { return slices.Contains(personClasses, class) }))
}

// addPerson takes the first value of each attribute, and all of memberOf.
func (r *ldifReader) addPerson() error {
	seen := map[string]bool{"objectclass": true, "changetype": true}
	for _, a := range r.entry {
		if seen[a.key] {
			if a.key == "mail" || a.key == "uid" || a.key == "userpassword" {
				r.warnings.Add(r.entryLine, "the attribute "+table.Quote(a.name)+" has several values, and only the first was read")
			}
			continue
		}
		seen[a.key] = true
		if r.titles[a.key] == "" {
			r.titles[strings.Clone(a.key)] = strings.Clone(a.name)
		}
		if a.key == "memberof" {
			r.rows.Set(r.titles[a.key], groupNames(r.values(a.key)), false)
		} else {
			r.rows.Set(r.titles[a.key], a.value, true)
		}
	}
	return r.rows.End(r.entryLine)
}

var (
	firstName = regexp.MustCompile(`^[^=]*= *((?:\\.|[^,\\])*)`)

	// A group's name can't hold the signs that split lists.
	groupSigns = strings.NewReplacer(`\, `, " ", `\,`, " ", `\2C`, " ", `\2c`, " ", `\;`, " ", "|", " ", `\`, "")
)

// groupNames returns a JSON list of the names that the DNs start with.
func groupNames(dns []string) string {
	names := []string{}
	for _, dn := range dns {
		if parts := firstName.FindStringSubmatch(dn); parts != nil {
			names = append(names, groupSigns.Replace(parts[1]))
		}
	}
	list, _ := json.Marshal(names) // of strings
	return string(list)
}
