package formats

import (
	"cmp"
	"encoding/xml"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/userkit/userkit/internal/table"
)

// These bound what a workbook keeps in memory. Excel itself allows 65,490 styles.
const (
	maxIndexBytes    = 4 << 20
	maxSheets        = 1000
	maxStyles        = 100_000
	maxSharedStrings = 16 << 20
)

// A workbook is what the sheets of an .xlsx file share.
type workbook struct {
	file    *table.File
	archive *archive

	sheets     []sheet
	from1904   bool
	strings    *table.TextList
	styles     []numberStyle
	cellBudget int64 // how many more bytes of cells may be kept
}

type sheet struct {
	name, part string
	hidden     bool
}

// A numberStyle is what a cell's format does to the meaning of its number.
type numberStyle struct {
	isDate bool
	digits int // zeros in front fill the number up to this many, as in a postcode
}

func readWorkbook(f *table.File, sheetName string, limit int64) (*table.Table, error) {
	a, err := openArchive(f, limit)
	if err != nil {
		return nil, err
	}
	w := &workbook{file: f, archive: a, strings: f.NewTextList(), cellBudget: limit}
	if err := w.load(); err != nil {
		return nil, err
	}
	var names []string
	for _, s := range w.sheets {
		names = append(names, table.Quote(s.name))
	}
	for i, s := range w.sheets {
		if sheetName == "" && s.hidden || sheetName != "" && !strings.EqualFold(s.name, sheetName) {
			continue
		}
		t, err := w.readSheet(s.part)
		if t != nil && len(w.sheets) > 1 && sheetName == "" {
			others := slices.Concat(names[:i], names[i+1:])
			f.Warnings.Add(0, "the sheet "+names[i]+" was read, and not "+strings.Join(others, ", ")+"; to choose one, set the option sheet")
		}
		if t != nil || err != nil {
			return t, err
		}
	}
	if sheetName != "" {
		return nil, table.Fault(0, 0, "the workbook has no sheet %s with a header; its sheets are %s", table.Quote(sheetName), strings.Join(names, ", "))
	}
	return nil, table.Fault(0, 0, "found no header: a row at the top of a sheet must name the columns, one of them username, email or id")
}

// relations returns the parts that a part refers to, each by its id and by its type.
func (w *workbook) relations(part string) (map[string]string, error) {
	targets := map[string]string{}
	folder, name := path.Split(part)
	return targets, w.archive.walk(folder+"_rels/"+name+".rels", xmlVisitor{start: func(_ []string, e *xml.StartElement) error {
		target, absolute := strings.CutPrefix(attr(e, "Target"), "/")
		if !absolute {
			target = path.Join(folder, target)
		}
		id, kind := attr(e, "Id"), attr(e, "Type")
		if len(targets) > 4*maxSheets || max(len(target), len(id), len(kind)) > 1000 {
			return errTooManyParts()
		}
		targets["#"+id], targets[path.Base(kind)] = target, target
		return nil
	}})
}

func (w *workbook) load() error {
	root, err := w.relations("")
	if err != nil {
		return err
	}
	main := cmp.Or(root["officeDocument"], "xl/workbook.xml")
	parts, err := w.relations(main)
	if err != nil {
		return err
	}
	err = w.archive.walk(main, xmlVisitor{start: func(path []string, e *xml.StartElement) error {
		switch {
		case endsWith(path, "workbook", "workbookPr"):
			w.from1904 = attr(e, "date1904") == "1" || attr(e, "date1904") == "true"
		case !endsWith(path, "sheets", "sheet"):
		case len(w.sheets) == maxSheets || len(attr(e, "name")) > 1000:
			return errDamagedWorkbook("it has too many sheets")
		default:
			w.sheets = append(w.sheets, sheet{attr(e, "name"), parts["#"+attr(e, "id")], cmp.Or(attr(e, "state"), "visible") != "visible"})
		}
		return nil
	}})
	switch {
	case err != nil:
		return err
	case len(w.sheets) == 0:
		return table.Fault(0, 0, "this is a zip archive but not an .xlsx workbook; unpack it, or open it and save it as .xlsx or CSV")
	}
	if err := w.loadStyles(cmp.Or(parts["styles"], "xl/styles.xml")); err != nil {
		return err
	}
	return w.loadStrings(cmp.Or(parts["sharedStrings"], "xl/sharedStrings.xml"))
}

// formatLiterals are the parts of a number format that are shown, not obeyed.
var formatLiterals = regexp.MustCompile(`"[^"]*"|\[[^\]]*\]|[\\_*].`)

func styleOf(code string) numberStyle {
	if strings.Trim(code, "0") == "" {
		return numberStyle{digits: min(len(code), 32)}
	}
	return numberStyle{isDate: strings.ContainsAny(formatLiterals.ReplaceAllString(code, ""), "dDyY")}
}

func (w *workbook) loadStyles(part string) error {
	own := map[int]numberStyle{}
	return w.archive.walk(part, xmlVisitor{start: func(path []string, e *xml.StartElement) error {
		id, _ := strconv.Atoi(attr(e, "numFmtId"))
		switch {
		case len(own)+len(w.styles) > maxStyles:
			return errDamagedWorkbook("it has too many styles")
		case endsWith(path, "numFmts", "numFmt"):
			own[id] = styleOf(attr(e, "formatCode"))
		case endsWith(path, "cellXfs", "xf"):
			style, isOwn := own[id]
			if !isOwn { // the built-in dates, with those of East Asia
				style.isDate = id >= 14 && id <= 17 || id == 22 || id >= 27 && id <= 31 || id == 36 || id >= 50 && id <= 58
			}
			w.styles = append(w.styles, style)
		}
		return nil
	}})
}

func (w *workbook) loadStrings(part string) error {
	var text richText
	return w.archive.walk(part, xmlVisitor{end: func(path []string, piece []byte) error {
		switch {
		case !endsWith(path, "sst", "si"):
			return text.add(path, piece)
		case w.strings.Len() == maxSharedStrings:
			return errUnpacksTooLarge()
		}
		return w.strings.Add(text.take())
	}})
}

// A richText joins the runs of a string, without the phonetic guide of Japanese.
type richText []byte

func (t *richText) add(path []string, piece []byte) error {
	if path[len(path)-1] == "t" && !endsWith(path, "rPh", "t") {
		*t = append(*t, piece...)
	}
	if len(*t) > table.MaxRecordBytes {
		return errLongText()
	}
	return nil
}

// escapedRune is how a workbook writes what XML can't hold, such as a CR.
var escapedRune = regexp.MustCompile(`_x[[:xdigit:]]{4}_`)

func (t *richText) take() string {
	text := string(*t)
	if *t = (*t)[:0]; !strings.Contains(text, "_x") {
		return text
	}
	return escapedRune.ReplaceAllStringFunc(text, func(escape string) string {
		code, _ := strconv.ParseUint(escape[2:6], 16, 16)
		return string(rune(code))
	})
}
