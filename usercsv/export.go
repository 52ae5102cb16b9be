package usercsv

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"iter"

	"github.com/userkit/userkit/internal/importer"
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
// and in constant memory. The file has every field except the avatar, with a
// column meta.KEY for each of [users.Config.ProfileFields], so the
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

	out, own := NewWriter(w), svc.Config().ProfileFields
	cells := exportTitles(own, opts)
	_ = out.Write(cells...) // it stays in the buffer until the query has been accepted
	for account, err := range accounts {
		if err != nil {
			return err
		}
		cells = importer.AppendCells(cells[:0], &account.User, own)
		if opts.Hashes {
			cells = append(cells, string(account.PasswordHash))
		}
		if err := out.Write(cells...); err != nil {
			return err
		}
	}
	return out.Flush()
}

// ExportWarnings says what [Export] with the same arguments leaves behind, in
// sentences for the person who exports. The first is about second factors, if any
// of the users has one. It needs [users.CapListUsers].
func ExportWarnings(ctx context.Context, svc *users.Service, actor users.Actor, q users.Query, opts *ExportOptions) ([]string, error) {
	if err := actor.Require(users.CapListUsers); err != nil {
		return nil, err
	}
	var warnings []string
	if q.SecondFactor == nil || *q.SecondFactor {
		q.SecondFactor, q.Context, q.PerPage, q.SkipTotal = new(true), users.ContextEdit, 1, false
		page, err := svc.List(ctx, actor, q)
		if err != nil {
			return nil, err
		}
		if page.Total > 0 {
			warnings = append(warnings, fmt.Sprintf("second factors are not exported: %d of these users would sign in without theirs "+
				"after an import, until they set it up again", page.Total))
		}
	}
	if len(svc.Config().Providers) > 0 {
		warnings = append(warnings, "links to sign-in providers are not exported: after an import, users must link their accounts again")
	}
	rest := "passwords, avatars"
	if opts != nil && opts.Hashes {
		rest = "avatars"
	}
	return append(warnings, rest+", sessions, API keys and the audit log are not exported; `userkit copy` moves everything"), nil
}

func exportTitles(own []users.ProfileField, opts *ExportOptions) []string {
	titles := importer.ExportTitles(own)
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
