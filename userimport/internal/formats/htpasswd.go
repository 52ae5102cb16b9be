package formats

import (
	"regexp"
	"slices"
	"strings"

	"github.com/userkit/userkit/internal/table"
)

// htpasswdLine is a name, then a hash with a label or one of DES crypt.
var htpasswdLine = regexp.MustCompile(`^[^:,;|\t"]+:(\$\w[-\w]*\$|\{[-\w]+\}|[./0-9A-Za-z]{12}[.26AEIMQUYcgkosw](:|$))`)

func looksLikeHtpasswd(head string) bool {
	lines := firstLines(head, 10)
	return slices.ContainsFunc(lines, htpasswdLine.MatchString) && strings.Contains(lines[0], ":") &&
		!strings.Contains(strings.ToLower(lines[0]), ":password") // the header of a CSV file
}

// readHtpasswd reads lines of NAME:HASH, with the :COMMENT that nginx allows.
func readHtpasswd(f *table.File) (*table.Table, error) {
	rows := f.NewBuilder()
	err := eachLine(f, func(number int, line string) error {
		if line = table.Trim(line); line == "" || line[0] == '#' {
			return nil
		}
		parts := strings.SplitN(line, ":", 4)
		if len(parts) < 2 || len(parts) > 3 || parts[0] == "" {
			return table.Fault(number, 0, "a line of an htpasswd file must be a name, a colon and a hash")
		}
		for i, part := range parts {
			rows.Set([]string{"username", "password_hash", "comment"}[i], part, true)
		}
		return rows.End(number)
	})
	if err != nil {
		return nil, err
	}
	t, err := rows.Table("htpasswd")
	t.System = "htpasswd"
	return t, err
}
