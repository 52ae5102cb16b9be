package usercsv

import (
	"cmp"
	"context"
	"io"
	"iter"

	"github.com/userkit/userkit/users"
)

// ExportOptions adjust an [Export]. Nil means the defaults.
type ExportOptions struct {
	// Hashes adds the column password_hash. Only [users.System] may export
	// hashes; other actors get [users.ErrForbidden].
	Hashes bool

	// BOM starts the file with a byte-order mark, without which Excel misreads
	// accents. Some other programs read the mark as part of the first title.
	BOM bool
}

// Export writes the users that match q to w as UTF-8 CSV, from one snapshot
// and in constant memory. The file has every field except the avatar, so the
// actor needs [users.CapListUsers]. q.Context and q.PerPage are ignored.
//
// If the actor or the query is refused, nothing has been written to w. After any
// other error, what was written is incomplete.
func Export(ctx context.Context, svc *users.Service, actor users.Actor, w io.Writer, q users.Query, opts *ExportOptions) error {
	opts = cmp.Or(opts, &ExportOptions{})
	// Fields that cards hide would read as empty, and an import would clear them.
	if err := actor.Require(users.CapListUsers); err != nil {
		return err
	}
	q.Context, q.PerPage = users.ContextEdit, 0
	accounts := withoutHashes(svc.All(ctx, actor, q))
	if opts.Hashes {
		accounts = svc.Accounts(ctx, actor, q)
	}

	out := NewWriter(w)
	cells := exportTitles(opts)
	_ = out.Write(cells...) // it stays in the buffer until the query has been accepted
	for account, err := range accounts {
		if err != nil {
			return err
		}
		cells = cells[:0]
		for i := range fields {
			if write := fields[i].write; write != nil {
				cells = append(cells, write(&account.User))
			}
		}
		if opts.Hashes {
			cells = append(cells, string(account.PasswordHash))
		}
		if err := out.Write(cells...); err != nil {
			return err
		}
	}
	return out.Flush()
}

func exportTitles(opts *ExportOptions) []string {
	var titles []string
	for _, f := range fields {
		if f.write != nil {
			titles = append(titles, f.name)
		}
	}
	if opts.Hashes {
		titles = append(titles, "password_hash")
	}
	if opts.BOM {
		titles[0] = "\ufeff" + titles[0]
	}
	return titles
}

func withoutHashes(profiles iter.Seq2[users.Profile, error]) iter.Seq2[users.Account, error] {
	return func(yield func(users.Account, error) bool) {
		for profile, err := range profiles {
			if !yield(users.Account{Profile: profile}, err) {
				return
			}
		}
	}
}
