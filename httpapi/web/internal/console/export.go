package console

import (
	"io"
	"time"

	"github.com/userkit/userkit/httpapi/web/internal/ui"
	"github.com/userkit/userkit/usercsv"
)

// exportUsers sends all that the table's selection matches.
func exportUsers(v *ui.Visit) error {
	q, err := selectionOf(v).query()
	if err != nil {
		return err
	}
	disposition := `attachment; filename="users-` + v.Config.Now().UTC().Format(time.DateOnly) + `.csv"`
	return v.WriteCSV(v.W, v.R, disposition, func(out io.Writer) error {
		return usercsv.Export(v.Ctx, v.Service, v.Actor, out, q, &usercsv.ExportOptions{BOM: true})
	})
}

// describeExport says what the export of the table's selection leaves behind. It is a
// page of its own, since finding that out takes further queries.
func describeExport(v *ui.Visit) error {
	s := selectionOf(v)
	q, err := s.query()
	if err != nil {
		return err
	}
	warnings, err := usercsv.ExportWarnings(v.Ctx, v.Service, v.Actor, q, nil)
	if err != nil {
		return err
	}
	return v.Show(&ui.Page{Name: "export", Title: v.T("What an export leaves behind"), Section: "/admin/users", Data: warnings, Links: map[string]string{
		"export": ui.WithQuery(v.Prefix+"/admin/export", s.values()), "list": ui.WithQuery(v.Prefix+"/admin/users", s.values()),
	}})
}
