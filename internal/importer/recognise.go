package importer

import (
	"regexp"
	"slices"
	"strings"

	"github.com/userkit/userkit/internal/table"
)

// A system is what is special about the files of one source.
type system struct {
	Source
	aliases string // other names for the option "from", squeezed

	// A file is this system's if it has a title from each word of one sign. A word
	// is squeezed titles with "|" between them. matches, if set, is one more way.
	signs   []string
	matches func(*sample) bool

	// titles give squeezed titles another field than the usual one, by its name;
	// "" leaves the column out. fields does the same with fields of the system's own.
	titles map[string]string
	fields map[string]*field

	adminRoles *regexp.Regexp // mark an administrator, in lower case
	emptyRoles *regexp.Regexp // everybody has them, and they mean nothing here
	sameRoles  bool           // a preset defines its roles, so an administrator's is given like any other

	apostrophes    bool   // its CSV has one before each text
	entities       bool   // its texts have &amp; for &
	barsLapse      bool   // the flag of a bar stays set after the bar's end
	storesHashes   bool   // its column "password" mixes hashes with nothing but markers
	uploadsPlain   bool   // but the files that are written for it have plain passwords there
	plainByDefault bool   // a password is plain unless its row names an algorithm
	dateOrder      string // for dates that the column doesn't settle

	finish func(*reader, *draft) // called when a row's cells have been read
}

const ownSystem = "userkit"

// unknownSystem stands for a file that is read by the usual titles alone.
var unknownSystem = system{Source: Source{"other", "Another system"}, aliases: "none generic unknown csv json xlsx"}

// Sources lists the values of the option "from".
func Sources() []Source {
	var sources []Source
	for _, s := range systems {
		sources = append(sources, s.Source)
	}
	slices.SortFunc(sources, func(a, b Source) int { return strings.Compare(strings.ToLower(a.Label), strings.ToLower(b.Label)) })
	return append(sources, unknownSystem.Source)
}

// systemNamed returns nil for an unknown name.
func systemNamed(name string) *system {
	name = squeeze(name)
	for _, s := range append(slices.Clip(systems), &unknownSystem) {
		if name == squeeze(s.Name) || name == squeeze(s.Label) || slices.Contains(strings.Fields(s.aliases), name) {
			return s
		}
	}
	return nil
}

// column takes a squeezed title, and reports whether the system has its own reading of it.
func (s *system) column(key string) (column, bool) {
	if f := s.fields[key]; f != nil {
		return column{field: f, name: f.name, rank: systemRank}, true
	}
	name, known := s.titles[key]
	if key == "version" && s != &unknownSystem && s.Name != ownSystem { // theirs is not our count of edits
		return column{}, true
	}
	if name == "" {
		return column{}, known
	}
	c := titled[squeeze(name)]
	c.rank = systemRank
	return c, true
}

func recognise(sample *sample) *system {
	if s := systemNamed(sample.system); s != nil {
		return s
	}
	for _, s := range systems {
		if slices.ContainsFunc(s.signs, sample.has) || s.matches != nil && s.matches(sample) {
			return s
		}
	}
	return &unknownSystem
}

// A sample is the titles and the first records of a table.
type sample struct {
	system  string         // what the format shows
	places  map[string]int // the index of each of the titleKeys
	cells   [][]string     // by column, the starts of those that aren't empty
	records int
}

func newSample(t *table.Table) (*sample, error) {
	const mostRecords, mostBytes = 100, 64
	s := &sample{system: t.System, places: map[string]int{}, cells: make([][]string, len(t.Titles))}
	for i, title := range slices.Backward(t.Titles) {
		for _, key := range titleKeys(title) {
			s.places[key] = i
		}
	}
	return s, t.Each(func(rec *table.Record) bool {
		for i := range s.cells {
			if cell := rec.Cell(i); cell != "" {
				s.cells[i] = append(s.cells[i], strings.Clone(cell[:min(len(cell), mostBytes)]))
			}
		}
		s.records++
		return s.records < mostRecords
	})
}

// has reports whether the table has the titles of a sign.
func (s *sample) has(sign string) bool {
	for word := range strings.FieldsSeq(sign) {
		if !slices.ContainsFunc(strings.Split(word, "|"), func(key string) bool { _, found := s.places[key]; return found }) {
			return false
		}
	}
	return true
}

// all reports whether a column has cells, and all of them pass the test.
func (s *sample) all(index int, test func(cell string) bool) bool {
	return len(s.cells[index]) > 0 && !slices.ContainsFunc(s.cells[index], func(cell string) bool { return !test(cell) })
}

// under is all for the column with a squeezed title, if there is one.
func (s *sample) under(key string, test func(cell string) bool) bool {
	index, found := s.places[key]
	return found && s.all(index, test)
}
