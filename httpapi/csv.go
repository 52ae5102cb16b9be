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
	// The Service would refuse too, but only after the upload.
	err := need(c.actor, users.CapCreateUsers)
	if err != nil {
		return err
	}
	var file []byte
	if file, c.body.params, err = wire.ReadUpload(c.w, c.r, wire.MaxImportBytes); err != nil {
		return err
	}
	opts := c.options().importOptions()
	if err := c.check(); err != nil {
		return err
	}
	report, err := usercsv.Import(c.ctx, c.Service, c.actor, bytes.NewReader(file), opts)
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
	out := &download{w: c.w}
	err := usercsv.Export(c.ctx, c.Service, c.actor, out, q, &opts)
	if err != nil && out.stream != nil {
		c.Abort(c.r, err)
	}
	return err
}

// A download starts its reply at the first byte, so that an earlier refusal can
// still be a problem.
type download struct {
	w      http.ResponseWriter
	stream io.Writer
}

func (d *download) Write(p []byte) (int, error) {
	if d.stream == nil {
		wire.Private(d.w)
		d.w.Header().Set("Content-Type", "text/csv; charset=utf-8")
		d.w.Header().Set("Content-Disposition", `attachment; filename="users.csv"`)
		d.stream = wire.Stream(d.w)
	}
	return d.stream.Write(p)
}
