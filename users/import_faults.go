package users

import (
	"cmp"
	"errors"
	"fmt"
	"hash/maphash"
	"slices"

	"github.com/userkit/userkit/internal/spool"
)

const reportedFaults = 100

// A faultLog keeps the first faults of an import by line, and counts the rest.
type faultLog struct {
	first []FieldError

	total, taken, forbidden, duplicates int
}

func (l *faultLog) any() bool { return l.total > 0 }

func (l *faultLog) add(line int, faults ...FieldError) {
	for _, fault := range faults {
		fault.Line = cmp.Or(fault.Line, line)
		l.first = append(l.first, fault)
		l.total++
		switch fault.Code {
		case CodeTaken:
			l.taken++
		case CodeForbidden:
			l.forbidden++
		case CodeDuplicate:
			l.duplicates++
		}
	}
	if len(l.first) > 10*reportedFaults {
		l.trim()
	}
}

// addRefusal logs err if it is about one row, and returns it otherwise.
func (l *faultLog) addRefusal(line int, err error) error {
	refusal, ok := errors.AsType[*Error](err)
	if !ok || !slices.Contains([]Kind{ErrInvalid, ErrForbidden, ErrConflict}, refusal.Kind) {
		return err
	}
	if len(refusal.Fields) > 0 {
		l.add(line, refusal.Fields...)
		return nil
	}
	code := map[Kind]string{ErrInvalid: CodeInvalid, ErrForbidden: CodeForbidden, ErrConflict: CodeTaken}[refusal.Kind]
	l.add(line, FieldError{Code: code, Message: refusal.Message})
	return nil
}

func (l *faultLog) trim() {
	slices.SortStableFunc(l.first, func(a, b FieldError) int { return cmp.Compare(a.Line, b.Line) })
	l.first = l.first[:min(len(l.first), reportedFaults)]
}

func (l *faultLog) err() error {
	if l.total == 0 {
		return nil
	}
	l.trim()
	refusal := &Error{Kind: ErrInvalid, Message: "nothing was imported", Fields: l.first, More: l.total - len(l.first)}
	switch l.total {
	case l.taken:
		refusal.Kind = ErrConflict
	case l.forbidden:
		refusal.Kind = ErrForbidden
	}
	return refusal
}

// A duplicateFinder finds unique values that two rows share, in bounded memory.
// It compares 64-bit hashes; two that collide, about once in a million imports
// of a million rows, differ on the next try.
type duplicateFinder struct {
	seed   maphash.Seed
	prints spool.Spool[fingerprint]
}

type fingerprint struct {
	Hash  uint64
	Line  int
	Field Fields
}

// printsPerPass is how many fingerprints are in memory at once.
const printsPerPass = 1 << 20

func newDuplicateFinder() *duplicateFinder { return &duplicateFinder{seed: maphash.MakeSeed()} }

func (d *duplicateFinder) close() { d.prints.Close() }

func (d *duplicateFinder) add(line int, u *User) error {
	for _, name := range append(uniqueNames(u, nameFields&^FieldSlug), givenIDs(u)...) {
		if err := d.prints.Add(fingerprint{maphash.Comparable(d.seed, name.ref), line, name.field}); err != nil {
			return err
		}
	}
	return nil
}

func (d *duplicateFinder) report(log *faultLog) error {
	passes := uint64(d.prints.Len()/printsPerPass + 1)
	share := make([]fingerprint, 0, d.prints.Len()/int(passes)*21/20)
	for pass := range passes {
		share = share[:0]
		err := d.prints.Each(func(batch []fingerprint) error {
			for _, p := range batch {
				if p.Hash%passes == pass {
					share = append(share, p)
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
		slices.SortFunc(share, func(a, b fingerprint) int {
			if a.Hash != b.Hash {
				return cmp.Compare(a.Hash, b.Hash)
			}
			return cmp.Compare(a.Line, b.Line)
		})
		var first fingerprint
		for i, p := range share {
			if i == 0 || p.Hash != first.Hash {
				first = p
			} else if p.Line != first.Line {
				log.add(p.Line, FieldError{
					Field: p.Field.String(), Code: CodeDuplicate,
					Message: fmt.Sprintf("is the same as the %s in line %d", first.Field, first.Line),
				})
			}
		}
	}
	return nil
}
