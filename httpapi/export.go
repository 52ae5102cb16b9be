package httpapi

import (
	"io"
	"net/http"

	"github.com/userkit/userkit/usercsv"
)

func exportUsers(c *call) error {
	q, opts := c.query.filters(), usercsv.ExportOptions{BOM: valueOf(c.query.boolean("bom"))}
	if len(c.faults()) > 0 {
		q.SkipTotal = true
		_, err := c.Service.List(c.ctx, c.actor, q) // for the faults that it finds
		return c.join(err)
	}
	if c.r.Method != http.MethodHead {
		// Whatever would stop the export is reported by the export.
		c.w.Header()["Export-Warning"], _ = usercsv.ExportWarnings(c.ctx, c.Service, c.actor, q, &opts)
	}
	return c.WriteCSV(c.w, c.r, `attachment; filename="users.csv"`, func(out io.Writer) error {
		return usercsv.Export(c.ctx, c.Service, c.actor, out, q, &opts)
	})
}
