package httpapi

import (
	"bytes"
	"io"
	"net/http"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/usercsv"
	"github.com/userkit/userkit/users"
)

type importJSON struct {
	Created  int      `json:"created"`
	Updated  int      `json:"updated"`
	Skipped  int      `json:"skipped"`
	Warnings []string `json:"warnings"`
}

func importUsers(c *call) error {
	file, err := wire.ReadUpload(c.w, c.r, wire.MaxImportBytes)
	if err != nil {
		return err
	}
	c.body.params = file.Others
	opts := c.options().importOptions()
	if err := c.check(); err != nil {
		return err
	}
	report, err := usercsv.Import(c.ctx, c.Service, c.actor, bytes.NewReader(file.Data), opts)
	if err != nil {
		refusal := problemOf(c.Explain(c.w, c.r, err))
		refusal.Warnings = report.Warnings
		refusal.send(c.w)
	} else {
		wire.WriteJSON(c.w, http.StatusOK, importJSON{report.Created, report.Updated, report.Skipped, orEmpty(report.Warnings)})
	}
	return nil
}

func (in *input) importOptions() *usercsv.ImportOptions {
	return &usercsv.ImportOptions{
		DryRun:       valueOf(in.boolean("dry_run")),
		Existing:     users.Existing(in.choice("existing", "fail", "skip", "update")),
		KeepIDs:      valueOf(in.boolean("keep_ids")),
		Encoding:     valueOf(in.text("encoding")),
		Delimiter:    valueOf(in.text("delimiter")),
		DateOrder:    usercsv.DateOrder(in.choice("date_order", "dmy", "mdy", "ymd")),
		MaxPasswords: wire.MaxImportPasswords,
	}
}

func exportUsers(c *call) error {
	q, opts := c.query.filters(), usercsv.ExportOptions{BOM: valueOf(c.query.boolean("bom"))}
	if len(c.faults()) > 0 {
		q.SkipTotal = true
		_, err := c.Service.List(c.ctx, c.actor, q) // for the faults that it finds
		return c.join(err)
	}
	return c.WriteCSV(c.w, c.r, `attachment; filename="users.csv"`, func(out io.Writer) error {
		return usercsv.Export(c.ctx, c.Service, c.actor, out, q, &opts)
	})
}
