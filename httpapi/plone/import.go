package plone

import (
	"bytes"
	"encoding/csv"
	"iter"
	"net/http"
	"slices"
	"strings"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/usercsv"
	"github.com/userkit/userkit/users"
)

func (c *call) importCSV() error {
	if !c.actor.Can(users.CapCreateUsers) || !c.actor.Can(users.CapListUsers) {
		return flat(http.StatusForbidden, "Forbidden", "only administrators import users")
	}
	upload, err := wire.ReadUpload(c.w, c.r, wire.MaxImportBytes)
	if err != nil {
		return err
	}
	if upload.MediaType != "text/csv" && upload.MediaType != "application/csv" {
		return flat(http.StatusBadRequest, "BadRequest", "the file must have the type text/csv or application/csv")
	}
	if err := checkNames(upload.Data); err != nil {
		return creationRefusal(err)
	}
	report, err := usercsv.Import(c.r.Context(), c.Service, c.actor, bytes.NewReader(upload.Data), &usercsv.ImportOptions{
		Encoding: "utf-8", Delimiter: ",", IDIsUsername: true, OmitGroups: []string{everyone}, MaxPasswords: wire.MaxImportPasswords,
	})
	if err != nil {
		return creationRefusal(err)
	}
	// The users exist now, whatever becomes of reading them back.
	wire.Private(c.w)
	c.w.Header().Set("Content-Type", "application/json")
	c.w.WriteHeader(http.StatusCreated)
	if err := c.writeItems("", c.inOrder(report.IDs), 0); err != nil {
		c.Abort(c.r, err)
	}
	return nil
}

// checkNames refuses the first id or username that Plone doesn't allow, unless
// it is the row's email. All other faults are the importer's to find.
func checkNames(file []byte) error {
	rows := csv.NewReader(bytes.NewReader(bytes.TrimPrefix(file, []byte("\ufeff"))))
	rows.FieldsPerRecord, rows.LazyQuotes = -1, true
	header, _ := rows.Read()
	places := map[string]int{"id": -1, "username": -1, "email": -1}
	for i, title := range header {
		if title = strings.ToLower(strings.TrimSpace(title)); places[title] < 0 {
			places[title] = i
		}
	}
	cell := func(row []string, column string) string {
		if at := places[column]; 0 <= at && at < len(row) {
			return strings.TrimPrefix(strings.TrimSpace(row[at]), "'") // an export defuses formulas so
		}
		return ""
	}
	for row, _ := rows.Read(); row != nil; row, _ = rows.Read() {
		for _, column := range []string{"id", "username"} {
			if name := cell(row, column); name != "" && name != cell(row, "email") && !namePattern.MatchString(name) {
				line, _ := rows.FieldPos(0)
				fault := users.FieldError{Field: column, Code: users.CodeInvalid, Message: nameRule, Line: line}
				return &users.Error{Kind: users.ErrInvalid, Message: "nothing was imported", Fields: []users.FieldError{fault}}
			}
		}
	}
	return nil
}

// inOrder yields the users with the given IDs, a page at a time.
func (c *call) inOrder(ids []int64) iter.Seq2[users.Profile, error] {
	return func(yield func(users.Profile, error) bool) {
		for chunk := range slices.Chunk(ids, users.MaxPerPage) {
			page, err := c.Service.List(c.r.Context(), c.actor, users.Query{
				Include: chunk, OrderBy: users.OrderInclude, PerPage: len(chunk), SkipTotal: true, Context: users.ContextEdit,
			})
			if err != nil {
				yield(users.Profile{}, err)
				return
			}
			for _, user := range page.Items {
				if !yield(user, nil) {
					return
				}
			}
		}
	}
}
