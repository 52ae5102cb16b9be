package store

import (
	"context"
	"fmt"

	"github.com/userkit/userkit/users"
)

// CopyOptions adjust [Copy]. A nil *CopyOptions means the defaults.
type CopyOptions struct {
	// Progress, if set, is called after each batch of records, from one goroutine
	// at a time. The counts restart from zero when checking begins, and if the
	// target retries its transaction.
	Progress func(Progress)
}

// Progress says how far a [Copy] has come.
type Progress struct {
	Checking   bool   // every record is written, and is now being read back and compared
	Done       Copied // written so far, or checked so far
	TotalUsers int    // in the source; users are copied first
}

// Copied counts records by kind.
type Copied struct {
	Users       int // including those in the trash
	Credentials int // passwords, sessions, API keys and mailed tokens
	Blobs       int // avatars
	Counters    int // of throttled attempts
	Events      int
}

// Copy copies all that src holds into dst: every record, with its ID, and the
// next IDs to give out. Passwords, sessions and keys work on dst as on src.
//
// It reads one snapshot, so src may stay in use, but changes made to it after
// the start are not copied. It writes one transaction, and reads every record
// back and compares it before committing. So dst gets all or nothing, even if
// the process is killed. It holds one batch of records in memory at a time.
//
// Either store may be one that was written for the first release. Such a target
// keeps no event's address, session, key or impersonator; see [users.AdaptStore].
//
// Copy returns an error that wraps [users.ErrConflict] unless dst is empty and
// has never given out an ID.
func Copy(ctx context.Context, dst, src users.Store, opts *CopyOptions) (Copied, error) {
	c := &copier{report: func(Progress) {}, oldSource: isOld(src), oldTarget: isOld(dst)}
	dst, src = users.AdaptStore(dst), users.AdaptStore(src)
	if opts != nil && opts.Progress != nil {
		c.report = opts.Progress
	}
	// Asking first spares a target that is in use from being locked for a bulk load.
	err := checkEmpty(side{ctx, dst})
	if err == nil {
		err = src.View(ctx, func(viewCtx context.Context, snapshot users.Reader) error {
			c.source = side{viewCtx, snapshot}
			return c.into(ctx, dst.(users.BulkUpdater))
		})
	}
	if err != nil {
		return Copied{}, fmt.Errorf("store: copy: %w", err)
	}
	return c.progress.Done, nil
}

// A side is a reader with the context that belongs to it, which may carry its
// transaction and so must not reach the other store.
type side struct {
	ctx    context.Context
	reader users.Reader
}

type copier struct {
	source   side
	progress Progress
	report   func(Progress)

	oldSource, oldTarget bool
}

// isOld is true of a store that meets only the first version of the contract.
func isOld(store users.Store) bool {
	versioned, ok := store.(users.VersionedStore)
	return !ok || versioned.ContractVersion() < 2
}

var sequences = []users.Sequence{users.SequenceUsers, users.SequenceEvents}

var errNotEmpty = fmt.Errorf("the target is not empty: %w", users.ErrConflict)

func checkEmpty(target side) error {
	for _, seq := range sequences {
		if last, err := target.reader.Last(target.ctx, seq); err != nil {
			return fmt.Errorf("reading the target: %w", err)
		} else if last != 0 {
			return errNotEmpty
		}
	}
	for _, t := range tables {
		if err := t.checkEmpty(target); err != nil {
			return err
		}
	}
	return nil
}

func (c *copier) into(ctx context.Context, dst users.BulkUpdater) error {
	all, err := c.source.reader.Users(c.source.ctx, users.Selection{Count: true})
	if err != nil {
		return fmt.Errorf("counting the source's users: %w", err)
	}
	c.progress.TotalUsers = all.Total
	return dst.UpdateBulk(ctx, all.Total, c.fill)
}

// fill is the target's transaction, and may be run again.
func (c *copier) fill(ctx context.Context, tx users.Tx) error {
	target := side{ctx, tx}
	if err := checkEmpty(target); err != nil {
		return err
	}
	for _, seq := range sequences {
		if err := c.copySequence(ctx, tx, seq); err != nil {
			return fmt.Errorf("the sequence of %s: %w", seq, err)
		}
	}
	c.progress.Checking, c.progress.Done = false, Copied{}
	for _, t := range tables {
		if err := t.copy(ctx, tx, c); err != nil {
			return err
		}
	}
	c.progress.Checking, c.progress.Done = true, Copied{}
	for _, t := range tables {
		if err := t.compare(target, c); err != nil {
			return err
		}
	}
	if c.progress.Done.Users != c.progress.TotalUsers {
		return fmt.Errorf("the source counts %d users but lists %d", c.progress.TotalUsers, c.progress.Done.Users)
	}
	return nil
}

func (c *copier) copySequence(ctx context.Context, tx users.Tx, seq users.Sequence) error {
	want, err := c.source.reader.Last(c.source.ctx, seq)
	if err != nil || want == 0 {
		return err
	}
	if _, err := tx.Reserve(ctx, seq, want); err != nil {
		return err
	}
	got, err := tx.Last(ctx, seq)
	if err == nil && got != want {
		return fmt.Errorf("it stands at %d in the target, and at %d in the source", got, want)
	}
	return err
}
