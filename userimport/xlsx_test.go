package userimport_test

import (
	"archive/zip"
	"bytes"
	"fmt"
	"html"
	"io"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/userkit/userkit/users"
)

const styles = `<styleSheet><numFmts><numFmt numFmtId="164" formatCode="[$-407]dd\.mm\.yyyy"/><numFmt numFmtId="165" formatCode="00000"/>
	<numFmt numFmtId="166" formatCode="[Red]0 &quot;days&quot;"/></numFmts><cellStyleXfs><xf numFmtId="14"/></cellStyleXfs>
	<cellXfs><xf numFmtId="0"/><xf numFmtId="22"/><xf numFmtId="164"/><xf numFmtId="165"/><xf numFmtId="166"/></cellXfs></styleSheet>`

// workbook zips the rows of one sheet and its shared strings, and any other parts
// in place of the usual ones.
func workbook(rows, strings string, others map[string]string) string {
	parts := map[string]string{
		"_rels/.rels":     `<Relationships><Relationship Id="r1" Type="x/officeDocument" Target="xl/workbook.xml"/></Relationships>`,
		"xl/workbook.xml": `<workbook xmlns:r="r"><sheets><sheet name="People" r:id="r1"/></sheets></workbook>`,
		"xl/_rels/workbook.xml.rels": `<Relationships><Relationship Id="r1" Type="x/worksheet" Target="worksheets/a.xml"/>
			<Relationship Id="r2" Type="x/worksheet" Target="/xl/worksheets/b.xml"/><Relationship Id="r3" Type="x/sharedStrings" Target="texts.xml"/></Relationships>`,
		"xl/styles.xml":       styles,
		"xl/texts.xml":        "<sst>" + strings + "</sst>",
		"xl/worksheets/a.xml": `<?xml version="1.0" encoding="UTF-8"?><worksheet><sheetData>` + rows + "</sheetData></worksheet>",
	}
	maps.Copy(parts, others)
	return zipped(parts)
}

func zipped(parts map[string]string) string {
	var packed bytes.Buffer
	out := zip.NewWriter(&packed)
	for _, name := range slices.Sorted(maps.Keys(parts)) {
		must(io.WriteString(must(out.Create(name)), parts[name]))
	}
	must(0, out.Close())
	return packed.String()
}

// workbookOf keeps every cell as a shared string, as Excel does with text.
func workbookOf(records [][]string) string {
	var rows, shared strings.Builder
	count := 0
	for line, record := range records {
		rows.WriteString("<row>")
		for column, cell := range record {
			if cell != "" {
				fmt.Fprintf(&rows, `<c r="%c%d" t="s"><v>%d</v></c>`, 'A'+column, line+1, count)
				fmt.Fprintf(&shared, "<si><t>%s</t></si>", html.EscapeString(cell))
				count++
			}
		}
		rows.WriteString("</row>")
	}
	return workbook(rows.String(), shared.String(), nil)
}

func textRow(cells ...string) string {
	return `<row><c t="inlineStr"><is><t>` + strings.Join(cells, `</t></is></c><c t="inlineStr"><is><t>`) + "</t></is></c></row>"
}

var (
	typedRows = textRow("Our people") + `<row r="2"/>` + textRow("id", "name", "login", "created", "active", "meta.zip", "level", "meta.day", "bio") +
		`<row r="7"><c r="A7"><v>1.7E+1</v></c><c r="B7" t="s"><v>1</v></c><c r="C7" t="str"><f>LOWER("IDA")</f><v>ida</v></c>
		<c r="D7" s="1"><v>43591.297222222223</v></c><c r="E7" t="b"><v>0</v></c><c r="F7" s="3"><v>1234</v></c><c r="G7" s="4"><v>3.0000000000000004</v></c>
		<c r="H7" s="2"><v>36526</v></c><c r="I7" t="s"><v>2</v></c><c r="XFD7" s="1"/></row>
		<row r="9"><c r="C9" t="inlineStr"><is><t>joe</t></is></c><c r="D9" t="d"><v>2019-05-07T07:08:00Z</v></c></row>`
	richStrings = `<si><t/></si><si><r><t xml:space="preserve">山田 </t></r><r><rPr><b/></rPr><t>花子</t></r><rPh><t>ヤマダ</t></rPh></si>
		<si><t>one_x000D_&#10;two_x005F_x0041_</t></si>`
)

func TestCellsOfAWorkbook(t *testing.T) {
	s := imported(t, workbook(typedRows, richStrings, nil), nil)
	want(t, s.people(), lines(`ida #17 no-email "山田 花子" disabled since:2019-05-06T07:08`, `joe no-email since:2019-05-07T07:08`))
	ida := s.accounts()[0].User
	want(t, fmt.Sprint(ida.Level, metaOf(s), ida.Description, s.report.Format, s.warnings()), "3"+`{"day":"2000-01-01T00:00:00Z","zip":"01234"}`+"one\ntwo_x0041_xlsx")

	mac := map[string]string{"xl/workbook.xml": `<workbook><workbookPr date1904="1"/><sheets><sheet name="A" id="r1"/></sheets></workbook>`}
	wantIn(t, imported(t, workbook(typedRows, richStrings, mac), nil).people(), "since:2023-05-07T07:08")
}

func TestTheSheetIsChosen(t *testing.T) {
	sheets := func(state, first string) string {
		return workbook(first, "", map[string]string{
			"xl/workbook.xml":     `<workbook><sheets><sheet name="Old" id="r1" state="` + state + `"/><sheet name="New" id="r2"/></sheets></workbook>`,
			"xl/worksheets/b.xml": "<x:worksheet><x:sheetData>" + textRow("login") + textRow("joe") + "</x:sheetData></x:worksheet>",
		})
	}
	ida := textRow("login") + textRow("ida")
	s := imported(t, sheets("visible", ida), nil)
	want(t, s.people(), "ida no-email")
	wantIn(t, s.warnings(), `the sheet "Old" was read, and not "New"`)
	want(t, imported(t, sheets("visible", ida), &options{Sheet: "new"}).people(), "joe no-email")
	want(t, imported(t, sheets("hidden", ida), nil).people(), "joe no-email")
	want(t, imported(t, sheets("visible", textRow("Notes")), nil).people(), "joe no-email")
	wantRefused(t, sheets("visible", ida), &options{Sheet: "Other"}, users.ErrInvalid, `its sheets are "Old", "New"`)
}

func TestBadWorkbooksAreExplained(t *testing.T) {
	header, whole := textRow("login", "id"), workbook(typedRows, richStrings, nil)
	row := func(cells string) string {
		return workbook(header+`<row r="5"><c t="str"><v>ida</v></c>`+cells+"</row>", "", nil)
	}
	for _, c := range []struct{ text, want string }{
		{row(`<c t="e"><v>#N/A</v></c>`), "line 5, column 2: id has the spreadsheet's error #N/A"},
		{row(`<c><v>1.2345678901234568E+17</v></c>`), "line 5, column 2: id has 1.2345678901234568E+17"},
		{row(`<c r="D5"><v>1</v></c>`), "line 5, column 4: the cell is in a column without a title"},
		{row(`<c r="XFD5"><v>1</v></c>`), "more than 1000 columns"},
		{row(`<c t="s"><v>9</v></c>`), "a text that is missing"},
		{row(`<c>`), "damaged"},
		{row(strings.Repeat("<c>", 100)), "nested more than 64 levels"},
		{row(`<c><v>` + strings.Repeat("1", 2<<20) + `</v></c>`), "over 1 MiB"},
		{workbook(textRow("colour"), "", nil), "found no header"},
		{zipped(map[string]string{"content.xml": "<document/>"}), "not an .xlsx workbook"},
		{whole[:len(whole)/2], "damaged"},
	} {
		wantRefused(t, c.text, nil, users.ErrInvalid, c.want)
	}
	wantRefused(t, workbook(header+strings.Repeat(" ", 16<<20), "", nil), nil, users.ErrTooLarge, "unpacks to more than")
	oneLongText := "<si><t>" + strings.Repeat("a", 1<<19) + "</t></si>"
	wantRefused(t, workbook(header+strings.Repeat(`<row><c t="s"><v>0</v></c></row>`, 40), oneLongText, nil), nil, users.ErrTooLarge, "unpacks to more than")
}

func TestAFormulaWithoutItsResultIsWarnedOf(t *testing.T) {
	for cell, warned := range map[string]bool{
		`<c><f>C2&gt;3</f><v/></c>`:                true, // as programs write it, which don't calculate
		`<c><f>C2&gt;3</f></c>`:                    true,
		`<c t="str"><f>IF(C2,1,"")</f><v></v></c>`: false,
		`<c t="b"><f>C2&gt;3</f><v>0</v></c><c/>`:  false,
	} {
		s := imported(t, workbook(textRow("login", "banned")+`<row><c t="str"><v>ida</v></c>`+cell+"</row>", "", nil), nil)
		want(t, strings.Contains(s.warnings(), "line 2: a formula has no stored result"), warned)
	}
}

func TestASmallFileTakesLittleMemory(t *testing.T) {
	ida, long := textRow("login")+textRow("ida"), strings.Repeat("a", 1<<19)
	crowd := map[string]string{}
	for i := range 100 {
		crowd[fmt.Sprint(i, long[:60_000])] = ""
	}
	wantRefused(t, gzipped(workbook(ida, "", crowd)), nil, users.ErrInvalid, "too many parts")
	for _, relation := range []string{`<Relationship Id="` + long + `"/>`, `<Relationship Type="` + long + `"/>`} {
		wantRefused(t, workbook(ida, "", map[string]string{"_rels/.rels": "<Relationships>" + relation + "</Relationships>"}), nil, users.ErrInvalid, "too many parts")
	}
	wantRefused(t, lines(`{"username": "ida", "1`+long+`": 1}`, `{"username": "joe", "2`+long+`": 1}`), nil, users.ErrInvalid, "line 2: the keys together are over 1 MiB")

	// Packing it twice doesn't raise the limit.
	padded := workbook(ida+strings.Repeat(" ", 17<<20), "", map[string]string{long[:60_000]: "", long[:60_001]: ""})
	wantRefused(t, gzipped(padded), nil, users.ErrTooLarge, "unpacks to more than")
	want(t, imported(t, gzipped(workbook(ida, "", nil)), nil).people(), "ida no-email")
}
