package plone

import (
	"io"
	"iter"
	"mime"
	"net/http"
	"strconv"
	"strings"

	"github.com/userkit/userkit/usercsv"
	"github.com/userkit/userkit/users"
)

// prefersCSV reports whether Accept ranks CSV above JSON. Of equals, the first wins.
func prefersCSV(r *http.Request) bool {
	best, bestQuality := "", 0.0
	for offer := range strings.SplitSeq(strings.Join(r.Header.Values("Accept"), ","), ",") {
		mediaType, parameters, _ := mime.ParseMediaType(offer)
		quality, err := strconv.ParseFloat(parameters["q"], 64)
		if err != nil {
			quality = 1
		}
		if (mediaType == "text/csv" || mediaType == "application/json") && quality > bestQuality {
			best, bestQuality = mediaType, quality
		}
	}
	return best == "text/csv"
}

// writeCSV streams at most limit users, or all if it is 0.
func (c *call) writeCSV(all iter.Seq2[users.Profile, error], limit int) error {
	return c.WriteCSV(c.w, c.r, "attachment; filename=users.csv", func(file io.Writer) error {
		out := usercsv.NewWriter(file)
		_ = out.Write("id", "username", "fullname", "email", "roles", "groups") // it is buffered
		count := 0
		for p, err := range all {
			if err == nil {
				err = out.Write(idOf(&p.User), p.Username, p.Name, p.Email, strings.Join(p.Roles, ", "), strings.Join(groupsOf(&p.User), ", "))
			}
			if err != nil {
				return err
			}
			if count++; count == limit {
				break
			}
		}
		return out.Flush()
	})
}
