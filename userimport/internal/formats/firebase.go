package formats

import (
	"encoding/json"
	"errors"
	"io"
	"regexp"
	"strings"

	"github.com/userkit/userkit/internal/table"
)

// Firebase's CSV has no header. These are the places of its cells.
const (
	firebaseVerified  = 2
	firebasePhoto     = 6
	firebaseProviders = 7 // four cells for each of firebaseProviderIDs, the first of them an id
	firebaseCreated   = 23
	firebaseDisabled  = 26
	firebaseClaims    = 27 // JSON, which some versions leave unquoted
)

// firebaseKeys title the cells as Firebase's JSON does.
var firebaseKeys = [firebaseClaims]string{
	"localId", "email", "emailVerified", "passwordHash", "salt", "displayName", "photoUrl",
	firebaseCreated: "createdAt", "lastSignedInAt", "phoneNumber", "disabled",
}

var (
	firebaseProviderIDs = []string{"google.com", "facebook.com", "twitter.com", "github.com"}

	flagOrEmpty  = regexp.MustCompile(`^(?i:true|false|)$`)
	milliseconds = regexp.MustCompile(`^\d{13}$`)
	claimsStart  = regexp.MustCompile(`^($|[{",;|\t])`)
)

func newFirebaseScanner(text io.Reader, delimiter byte) *table.Scanner {
	records := table.NewScanner(text, delimiter, 1)
	records.RestAt = firebaseClaims
	return records
}

// isFirebaseRecord checks the cells whose form is fixed, which a stray delimiter would shift.
func isFirebaseRecord(rec *table.Record) bool {
	return len(rec.Cells) > firebaseCreated && rec.Flaw == "" && rec.Cell(0) != "" &&
		flagOrEmpty.MatchString(rec.Cell(firebaseVerified)) && flagOrEmpty.MatchString(rec.Cell(firebaseDisabled)) &&
		(rec.Cell(firebasePhoto) == "" || strings.Contains(rec.Cell(firebasePhoto), "/")) && claimsStart.MatchString(rec.Cell(firebaseClaims))
}

// findFirebaseUser looks for one on the first lines that aren't blank. It returns
// the delimiter 0 if there is none.
func findFirebaseUser(head string, lines int) (delimiter byte, line int) {
	for line = 1; lines > 0 && head != ""; line++ {
		for _, delimiter := range []byte(table.Delimiters) {
			rec, err := newFirebaseScanner(strings.NewReader(head), delimiter).Next()
			if err == nil && isFirebaseRecord(rec) && (rec.Cell(firebaseVerified) != "" || milliseconds.MatchString(rec.Cell(firebaseCreated))) {
				return delimiter, line
			}
		}
		var text string
		if text, head = table.CutLine(head); strings.Trim(text, " "+table.Delimiters) != "" {
			lines--
		}
	}
	return 0, 0
}

// readFirebaseCSV passes over a heading before the first user's line.
func readFirebaseCSV(f *table.File, delimiter byte, firstLine int) (*table.Table, error) {
	text, err := f.Text()
	if err != nil {
		return nil, err
	}
	rows := f.NewBuilder()
	for records := newFirebaseScanner(text, delimiter); ; {
		rec, err := records.Next()
		if errors.Is(err, io.EOF) {
			t, err := rows.Table("csv")
			t.System = "firebase"
			return t, err
		}
		isHeading := err == nil && rec.Line < firstLine && !strings.Contains(strings.Join(rec.Cells, ""), "@")
		if err == nil && !isHeading {
			err = addFirebaseUser(rows, rec, delimiter)
		}
		if err != nil {
			return nil, err
		}
	}
}

func addFirebaseUser(rows *table.Builder, rec *table.Record, delimiter byte) error {
	claims := strings.TrimRight(rec.Cell(firebaseClaims), string(delimiter)+" ")
	if whole := table.Trim(strings.Join(rec.Cells, "")); rec.Flaw == "" && (strings.Trim(whole, string(delimiter)) == "" || whole == "```") {
		return nil
	}
	if !isFirebaseRecord(rec) {
		return table.Fault(rec.Line, 0, "the row doesn't have Firebase's cells in their places; look for a name with a comma or a quote, or export as JSON")
	}
	for i, key := range firebaseKeys {
		if key != "" {
			rows.Set(key, rec.Cell(i), true)
		}
	}
	var identities []map[string]string
	for i, provider := range firebaseProviderIDs {
		if id := rec.Cell(firebaseProviders + 4*i); id != "" {
			identities = append(identities, map[string]string{"providerId": provider, "rawId": id})
		}
	}
	var list []byte
	if identities != nil {
		list, _ = json.Marshal(identities) // of strings
	}
	rows.Set("providerUserInfo", string(list), false)
	if quoted, ok := strings.CutPrefix(claims, `"`); ok {
		claims = strings.ReplaceAll(strings.TrimSuffix(quoted, `"`), `""`, `"`)
	}
	rows.Set("customAttributes", claims, true)
	return rows.End(rec.Line)
}
