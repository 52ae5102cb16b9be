package importer

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/userkit/userkit/internal/table"
	"github.com/userkit/userkit/users"
)

// A column is a place in the records.
type column struct {
	title string
	index int
	field *field // nil if the column is left out
	name  string // the field's, or meta.KEY
	rank  int    // of two columns for one field, the lower is read
	dates *dateReader
	own   *users.ProfileField // the declaration of meta.KEY, if the host has one

	better    []int  // columns for the same field; this one is read where they are empty
	isAddress bool   // it stands in for a missing email, whatever else it gives
	keepAs    string // the key under which meta keeps it
	suspect   *suspect
	saysNo    bool // a cell under "active" does
}

// The ranks below those of titles.
const (
	mappedRank = -2 // by the option
	systemRank = -1
)

var (
	identifying = []string{"username", "email", "id", "external_id", "uuid"}
	descriptive = []string{"url", "description", "locale", "nickname", "groups"}
)

// score counts the cells that name a field. It is 0 unless one of them says who a
// row is, and 0 if an address shows the row to be a user.
func (r *reader) score(titles []string) int {
	known, identifies := 0, false
	for _, title := range titles {
		if c := r.columnTitled(title); c.field != nil {
			known++
			identifies = identifies || slices.Contains(identifying, c.name)
		} else if strings.Index(title, "@") > 0 && !strings.Contains(title, " ") {
			return 0
		}
	}
	if !identifies {
		return 0
	}
	return known
}

// columnTitled goes by the options, then by the system, then by the usual titles.
// It returns a column without a field if none of them knows the title.
func (r *reader) columnTitled(title string) column {
	keys := titleKeys(title)
	c, mapped := r.mapped[looseTitle(title)]
	if !mapped {
		c = r.usualColumn(title, keys)
	}
	c.title = title
	c.isAddress = !mapped && (slices.Contains(keys, "userprincipalname") || slices.Contains(keys, "upn"))
	return c
}

func (r *reader) usualColumn(title string, keys []string) column {
	if key := metaTitle.FindStringSubmatch(title); key != nil {
		return r.metaColumn(key[1])
	}
	for i, key := range keys {
		c, known := cmp.Or(r.system, &unknownSystem).column(key)
		if !known {
			c, known = titledColumn(key)
		}
		// One of the host's fields, such as "website", takes only a title that matters little.
		if own := r.ownColumn(key); own.field != nil && (c.field == nil || c.rank > 0 && slices.Contains(descriptive, c.name)) {
			c, known = own, true
		}
		if c.field == &adminField && r.adminRole == "" {
			return column{} // which is warned of
		}
		if known {
			c.rank += i * remarkRank
			return c
		}
	}
	return column{}
}

func (r *reader) mapColumns(sample *sample) error {
	unused := maps.Clone(r.mapped)
	for i, title := range r.table.Titles {
		c := r.columnTitled(title)
		c.index = i
		if c.name == "email" && r.system.Name != ownSystem || r.system.apostrophes && !r.table.Keyed() {
			r.apostrophes = r.apostrophes || sample.all(i, hasApostrophe)
		}
		if key := squeeze(title); (key == "block" || key == "lock") && c.rank != mappedRank && c.field == nil && sample.all(i, isFlag) { // Joomla's
			c.field, c.name = barStartField(key), "disabled"
		}
		r.columns = append(r.columns, c)
		delete(unused, looseTitle(title))
	}
	if len(unused) > 0 && sample.records > 0 {
		var faults optionFaults
		faults.add("column", "names "+table.Quote(slices.Min(slices.Collect(maps.Keys(unused))))+", but the file has no such column")
		return faults.err()
	}
	r.settleNumericUID(sample)
	r.settleUnknownColumns(sample)
	if err := r.settleRivals(); err != nil {
		return err
	}
	r.findPlaces()
	if sample.records > 0 && !slices.ContainsFunc(identifying, r.has) {
		return table.Fault(0, 0, "nothing says who each user is: one key must be username, email or id, or the option column must name one")
	}
	return r.settleIDs()
}

func (r *reader) findPlaces() {
	r.places = map[string]int{}
	for i, c := range slices.Backward(r.columns) {
		if c.field != nil {
			r.places[c.name], r.places[c.field.name] = i+1, i+1
		}
	}
}

// settleNumericUID tells a row's number from LDAP's login, which has the same title.
func (r *reader) settleNumericUID(sample *sample) {
	at, found := sample.places["uid"]
	if !found || r.system != &unknownSystem || r.columns[at].rank == mappedRank || !sample.all(at, isDigits) {
		return
	}
	gives := func(name string) bool {
		return slices.ContainsFunc(r.columns, func(c column) bool { return c.name == name })
	}
	if gives("email") && !gives("id") && !gives("external_id") {
		r.columns[at].field, r.columns[at].name = titled["id"].field, "id"
		r.warnings.Add(0, "the column "+table.Quote(r.columns[at].title)+" has numbers, so it was read as the id and not as the username")
	}
}

// settleRivals decides among the columns that give one field.
func (r *reader) settleRivals() error {
	rivals := map[string][]int{}
	for i, c := range r.columns {
		if c.field != nil && !c.field.shared {
			rivals[c.name] = append(rivals[c.name], i)
		}
	}
	for _, indexes := range rivals {
		slices.SortStableFunc(indexes, func(a, b int) int { return cmp.Compare(r.columns[a].rank, r.columns[b].rank) })
	}
	for i := range r.columns {
		c := &r.columns[i]
		if c.field == nil {
			continue
		}
		if c.field.isTime || c.field.mayBeTime || c.own != nil && (c.own.Type == users.TypeDate || c.own.Type == users.TypeConsent) {
			c.dates = &dateReader{option: r.opts.DateOrder, usual: r.system.dateOrder}
		}
		if c.field.shared || rivals[c.name][0] == i {
			continue
		}
		switch best := &r.columns[rivals[c.name][0]]; {
		case c.name == "status" && c.rank != best.rank && best.rank != mappedRank:
			c.field = &secondStatusField
		case r.table.Keyed() && best.rank != mappedRank && (!c.field.mayBeTime || c.rank == best.rank):
			c.better = rivals[c.name][:slices.Index(rivals[c.name], i)] // users differ in the keys that they have
		case c.rank == best.rank:
			return r.faultInHeader(i, "the columns %s and %s both give %s; remove or rename one", table.Quote(best.title), table.Quote(c.title), c.name)
		default:
			r.warnings.Add(0, fmt.Sprintf("the column %s was left out, since %s gives %s", table.Quote(c.title), table.Quote(best.title), c.name))
			c.field = nil
		}
	}
	return nil
}

func (r *reader) faultInHeader(index int, format string, args ...any) error {
	return table.Fault(r.table.HeaderLine, r.place(index), format, args...)
}

func (r *reader) settleIDs() error {
	id, external := r.places["id"], r.places["external_id"]
	r.isExport = external > 0 && r.has("uuid")
	r.keepIDs = r.opts.KeepIDs || r.isExport
	switch {
	case r.opts.KeepIDs && id == 0:
		return r.faultInHeader(-1, "the option keep_ids needs a column named id")
	case !r.keepIDs && id > 0 && external > 0:
		for i := range r.columns {
			if c := &r.columns[i]; c.field != nil && c.name == "id" {
				r.warnings.Add(0, fmt.Sprintf("the column %s was left out, since %s gives external_id; to keep the ids, set the option keep_ids",
					table.Quote(c.title), table.Quote(r.columns[external-1].title)))
				c.field = nil
			}
		}
		r.findPlaces()
	}
	return nil
}

// shownField says what a column became, for a preview.
func (r *reader) shownField(c *column) string {
	switch {
	case c.field == nil && c.keepAs != "":
		return metaPrefix + c.keepAs
	case c.field == nil && c.isAddress:
		return "email"
	case c.field == nil:
		return ""
	}
	return c.name
}
