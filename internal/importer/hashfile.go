package importer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"hash/maphash"
	"slices"
	"strings"

	"github.com/userkit/userkit/internal/table"
	"github.com/userkit/userkit/users"
)

// A hashFile holds the hashes that Auth0 hands out apart from its users. They
// wait on disk, and each takes 24 bytes of memory.
type hashFile struct {
	byEmail bool // one of the two files has no ids
	texts   *table.TextList
	seed    maphash.Seed
	index   []hashEntry // sorted
	used    int
	err     error
}

// A hashEntry leads to a text that has a key, a username and a hash, on a line each.
type hashEntry struct {
	fingerprint uint64 // of the key
	text        int
}

// readHashFile reads the file through a reader of its own. The result lasts until
// main is closed.
func (r *reader) readHashFile(ctx context.Context, main *table.File) (*hashFile, error) {
	f := &hashFile{byEmail: !r.has("id") && !r.has("external_id") || r.keepIDs, texts: main.NewTextList(), seed: maphash.MakeSeed()}
	own := newReader(r.config, &Options{
		ImportOptions: users.ImportOptions{Existing: users.ExistingUpdate}, // so that no username is made up
		Parse:         r.opts.Parse, From: r.report.Source.Name, HashConfig: r.opts.HashConfig,
	})
	err := own.read(ctx, r.opts.HashFile, func(row *users.ImportRow) bool {
		f.byEmail = f.byEmail || !own.has("id") && !own.has("external_id")
		key := f.keyOf(&row.User)
		switch {
		case len(row.Faults) > 0:
			f.err = table.Fault(row.Line, 0, "%s %s", row.Faults[0].Field, row.Faults[0].Message)
		case row.PasswordHash != "" && key != "":
			f.index = append(f.index, hashEntry{maphash.String(f.seed, key), f.texts.Len()})
			f.err = f.texts.Add(key + "\n" + row.User.Username + "\n" + string(row.PasswordHash))
		}
		return f.err == nil
	})
	var faults optionFaults
	if refusal, ok := errors.AsType[*users.Error](cmp.Or(err, f.err)); ok {
		faults.add("hash_file", "can't be read: "+strings.TrimPrefix(refusal.Error(), "nothing was imported: "))
	} else if err = cmp.Or(err, f.err); err != nil {
		return nil, err
	} else if len(f.index) == 0 {
		faults.add("hash_file", "has no password hashes with an id or an email")
	}
	slices.SortFunc(f.index, func(a, b hashEntry) int { return cmp.Compare(a.fingerprint, b.fingerprint) })
	return f, faults.err()
}

func (f *hashFile) keyOf(u *users.User) string {
	if f.byEmail {
		return users.LoginKey(u.Email)
	}
	return u.ExternalID
}

// giveHash adds the user's hash, and the username that only this file may have.
// It does nothing on a nil hashFile.
func (f *hashFile) giveHash(d *draft) {
	if f == nil || d.Password != "" || d.PasswordHash != "" {
		return
	}
	key := f.keyOf(&d.User)
	fingerprint := maphash.String(f.seed, key)
	at, _ := slices.BinarySearchFunc(f.index, fingerprint, func(e hashEntry, want uint64) int { return cmp.Compare(e.fingerprint, want) })
	for ; at < len(f.index) && f.index[at].fingerprint == fingerprint && f.err == nil; at++ {
		var text string
		text, f.err = f.texts.At(f.index[at].text)
		rest, matches := strings.CutPrefix(text, key+"\n")
		if username, hash, _ := strings.Cut(rest, "\n"); matches {
			if d.PasswordHash = users.Secret(hash); d.User.Username == "" && username != "" {
				d.User.Username, d.Given = username, d.Given|users.FieldUsername
			}
			f.used++
			return
		}
	}
}

// finish reports what went wrong or was left over. It does nothing on a nil hashFile.
func (f *hashFile) finish(warnings *table.Warnings) error {
	if f == nil {
		return nil
	}
	if left := len(f.index) - f.used; left > 0 {
		warnings.Add(0, fmt.Sprintf("in the file of hashes, %s no user in the file of users", rowsHave(left)))
	}
	return f.err
}
