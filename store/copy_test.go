package store_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"image"
	"image/png"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"github.com/google/uuid"

	"github.com/userkit/userkit/store"
	"github.com/userkit/userkit/users"
)

// contents is all that a store holds, each kind read in one call.
type contents struct {
	Users               []users.User
	Credentials         []users.Credential
	Blobs               []users.Blob
	Counters            []users.Counter
	Events              []users.Event
	LastUser, LastEvent int64
}

var addrs = cmpopts.EquateComparable(netip.Addr{})

func contentsOf(t tester, db users.Store) (c contents) {
	t.Helper()
	ctx, errs := t.Context(), make([]error, 7)
	var page users.Selected
	page, errs[0] = db.Users(ctx, users.Selection{Limit: 100_000})
	c.Users = page.Users
	c.Credentials, errs[1] = db.Credentials(ctx, users.CredentialSelection{})
	c.Blobs, errs[2] = db.Blobs(ctx, users.BlobSelection{})
	c.Counters, errs[3] = db.Counters(ctx, users.CounterSelection{})
	c.Events, errs[4] = db.Events(ctx, users.EventSelection{})
	c.LastUser, errs[5] = db.Last(ctx, users.SequenceUsers)
	c.LastEvent, errs[6] = db.Last(ctx, users.SequenceEvents)
	check(t, errors.Join(errs...))
	return c
}

func (c contents) counts() store.Copied {
	return store.Copied{
		Users: len(c.Users), Credentials: len(c.Credentials), Blobs: len(c.Blobs), Counters: len(c.Counters), Events: len(c.Events),
	}
}

func wantEmpty(t *testing.T, db users.Store) {
	t.Helper()
	if c := contentsOf(t, db); c.counts() != (store.Copied{}) || c.LastUser+c.LastEvent != 0 {
		t.Errorf("the target holds %+v, and its sequences stand at %d and %d", c.counts(), c.LastUser, c.LastEvent)
	}
}

// crowded returns a store with n records of each kind, but 20 blobs.
func crowded(t *testing.T, n int) store.DB {
	db, at := open(t, "memory:"), time.Unix(1e9, 0)
	check(t, db.Update(t.Context(), func(ctx context.Context, tx users.Tx) error {
		_, usersErr := tx.Reserve(ctx, users.SequenceUsers, int64(3*n))
		_, eventsErr := tx.Reserve(ctx, users.SequenceEvents, int64(4*n))
		err := errors.Join(usersErr, eventsErr)
		for i := range int64(n) {
			id, key := 2*i+1, fmt.Sprint("key", i)
			err = errors.Join(err,
				tx.InsertUsers(ctx, []users.User{{ID: id, UUID: uuid.New(), Username: key, Slug: key, Status: users.StatusActive}}),
				tx.PutCredentials(ctx, []users.Credential{{Kind: fmt.Sprint("kind", i%3), Key: key, UserID: id * (i % 2), Secret: "hunter2"}}),
				tx.PutCounter(ctx, users.Counter{Key: key, Count: 1, ExpiresAt: at}),
				tx.AppendEvents(ctx, []users.Event{{ID: id, At: at, Action: users.ActionCreate, UserID: id}}),
			)
			if i < 20 {
				err = errors.Join(err, tx.PutBlob(ctx, users.Blob{UserID: i/3*2 + 1, Name: key, Data: []byte(key)}))
			}
		}
		return err
	}))
	return db
}

func picture(t tester) *users.NewAvatar {
	var data bytes.Buffer
	check(t, png.Encode(&data, image.NewGray(image.Rect(0, 0, 3, 2))))
	return &users.NewAvatar{Data: data.Bytes()}
}

func TestNobodySignsInAgainAfterACopy(t *testing.T) {
	onEveryBackend(t, func(t *testing.T, from backend) {
		ctx, old, anonymous := t.Context(), newSite(t, open(t, from.url(t))), users.Actor{}
		ann := old.create(t, users.NewUser{
			Username: "Ånn", Email: "ann@example.com", Password: password, Groups: []string{"a", "b"},
			Meta: users.Meta{"big": json.RawMessage("12345678901234567890")},
		})
		old.create(t, users.NewUser{Username: "trashed"})
		old.create(t, users.NewUser{Username: "erased"})
		errs := make([]error, 7)
		var session users.SignedIn
		var key users.CreatedKey
		_, errs[0] = old.Delete(ctx, users.System, users.ByID(2), users.DeleteOptions{})
		_, errs[1] = old.Delete(ctx, users.System, users.ByID(3), users.DeleteOptions{Force: true})
		_, errs[2] = old.Update(ctx, users.System, users.ByID(ann.ID), users.Patch{Avatar: picture(t)})
		session, errs[3] = old.SignIn(ctx, anonymous, users.Proof{Login: "ånn", Password: password})
		key, errs[4] = old.CreateKey(ctx, users.System, users.ByID(ann.ID), users.NewKey{Name: "script"})
		errs[5] = old.RequestPasswordReset(ctx, anonymous, users.ByLogin("ånn"))
		errs[6] = old.Drain(ctx)
		check(t, errors.Join(errs...))
		want := contentsOf(t, old.db)

		onEveryBackend(t, func(t *testing.T, to backend) {
			moved := newSite(t, open(t, to.url(t)))
			copied, err := store.Copy(ctx, moved.db, old.db, nil)
			if check(t, err); copied != want.counts() || min(copied.Blobs, copied.Counters) == 0 {
				t.Errorf("Copy counted %+v, want %+v, and some of each", copied, want.counts())
			}
			if diff := cmp.Diff(want, contentsOf(t, moved.db), addrs); diff != "" {
				t.Errorf("the copy differs (-source +target):\n%s", diff)
			}

			for what, proof := range map[string]users.Proof{
				"session": {Token: session.Token}, "key": {Token: key.Token}, "password": {Login: "ÅNN", Password: password},
			} {
				if actor, err := moved.Authenticate(ctx, anonymous, proof); err != nil || actor.ID() != ann.ID {
					t.Errorf("the %s gives %v, %v", what, actor, err)
				}
			}
			_, err = moved.ConfirmPasswordReset(ctx, anonymous, users.PasswordReset{Token: old.mails[0].Token, NewPassword: password + "!"})
			check(t, err)
			_, err = moved.Restore(ctx, users.System, users.ByID(2), users.RestoreOptions{})
			check(t, err)
			if found, err := moved.List(ctx, users.System, users.Query{Search: "ann@", Groups: []string{"b"}}); err != nil || found.Total != 1 {
				t.Errorf("a search finds %d users, %v", found.Total, err)
			}
			if next := moved.create(t, users.NewUser{Username: "next"}); next.ID != 4 {
				t.Errorf("the next user has the ID %d, want 4", next.ID)
			}
		})
	})
}

func TestCopyGoesBatchByBatch(t *testing.T) {
	src := crowded(t, 2000)
	want := contentsOf(t, src)
	onEveryBackend(t, func(t *testing.T, b backend) {
		there, back := open(t, b.url(t)), open(t, "memory:")
		var reports []store.Progress
		_, err := store.Copy(t.Context(), there, src, &store.CopyOptions{Progress: func(p store.Progress) { reports = append(reports, p) }})
		check(t, err)
		_, err = store.Copy(t.Context(), back, there, &store.CopyOptions{})
		check(t, err)
		if diff := cmp.Diff(want, contentsOf(t, back), addrs); diff != "" {
			t.Errorf("there and back differs:\n%s", diff)
		}

		written := slices.IndexFunc(reports, func(p store.Progress) bool { return p.Checking }) - 1
		first, last := reports[0], reports[len(reports)-1]
		if first.Done.Users == 0 || first.Done.Users >= 2000 || first.TotalUsers != 2000 ||
			reports[written].Done != want.counts() || last.Done != want.counts() || !last.Checking {
			t.Errorf("the progress went %+v", reports)
		}
	})
}

func TestCopyReadsOneSnapshot(t *testing.T) {
	onEveryBackend(t, func(t *testing.T, b backend) {
		live, dst := newSite(t, open(t, b.url(t))), open(t, "memory:")
		live.create(t, users.NewUser{Username: "ann", Password: password})
		want, late := contentsOf(t, live.db), 0
		_, err := store.Copy(t.Context(), dst, live.db, &store.CopyOptions{Progress: func(store.Progress) {
			late++
			live.create(t, users.NewUser{Username: fmt.Sprint("late", late), Password: password})
		}})
		check(t, err)
		if diff := cmp.Diff(want, contentsOf(t, dst), addrs); diff != "" || late == 0 {
			t.Errorf("with %d users added meanwhile, the copy differs from the start:\n%s", late, diff)
		}
	})
}

func TestCopyThatIsCutOffLeavesNothing(t *testing.T) {
	src := crowded(t, 30)
	onEveryBackend(t, func(t *testing.T, b backend) {
		dst := open(t, b.url(t))
		for _, cutOff := range []func(store.Progress) bool{
			func(p store.Progress) bool { return p.Done.Credentials > 0 },
			func(p store.Progress) bool { return p.Checking && p.Done.Events > 0 },
		} {
			ctx, cancel := context.WithCancel(t.Context())
			copied, err := store.Copy(ctx, dst, src, &store.CopyOptions{Progress: func(p store.Progress) {
				if cutOff(p) {
					cancel()
				}
			}})
			if cancel(); !errors.Is(err, context.Canceled) || copied != (store.Copied{}) {
				t.Errorf("got %+v, %v; want nothing and the context's error", copied, err)
			}
			wantEmpty(t, dst)
		}
		_, err := store.Copy(t.Context(), dst, src, nil)
		check(t, err)
	})
}

type txFunc = func(context.Context, users.Tx) error

func TestCopyRefusesATargetThatIsNotEmpty(t *testing.T) {
	src := crowded(t, 3)
	for what, use := range map[string]txFunc{
		"a used ID": func(ctx context.Context, tx users.Tx) error {
			_, err := tx.Reserve(ctx, users.SequenceUsers, 1)
			return err
		},
		"a credential": func(ctx context.Context, tx users.Tx) error {
			return tx.PutCredentials(ctx, []users.Credential{{Kind: "token", Key: "key"}})
		},
		"a counter": func(ctx context.Context, tx users.Tx) error {
			return tx.PutCounter(ctx, users.Counter{Key: "key", Count: 1, ExpiresAt: time.Now()})
		},
	} {
		dst := open(t, "memory:")
		// It is used only after Copy's first look.
		late := wrapped{dst, func(ctx context.Context, fn txFunc) error {
			return errors.Join(dst.Update(ctx, use), dst.Update(ctx, fn))
		}}
		for _, target := range []users.Store{late, dst} {
			if _, err := store.Copy(t.Context(), target, src, nil); !errors.Is(err, users.ErrConflict) || !strings.Contains(err.Error(), "not empty") {
				t.Errorf("a target with %s gave %v", what, err)
			}
		}
	}
	if _, err := store.Copy(t.Context(), src, src, nil); !errors.Is(err, users.ErrConflict) {
		t.Errorf("copying a store into itself gave %v", err)
	}
}

// wrapped is a store with another Update.
type wrapped struct {
	users.Store
	update func(context.Context, txFunc) error
}

func (w wrapped) Update(ctx context.Context, fn txFunc) error { return w.update(ctx, fn) }

func TestCopyBearsARerun(t *testing.T) {
	src, dst := crowded(t, 30), open(t, "memory:")
	copied, err := store.Copy(t.Context(), wrapped{dst, func(ctx context.Context, fn txFunc) error {
		_ = dst.Update(ctx, func(ctx context.Context, tx users.Tx) error { return errors.Join(fn(ctx, tx), errors.New("clash")) })
		return dst.Update(ctx, fn)
	}}, src, nil)
	if check(t, err); copied != contentsOf(t, src).counts() || !cmp.Equal(contentsOf(t, src), contentsOf(t, dst), addrs) {
		t.Errorf("the copy counted %+v, and holds %+v", copied, contentsOf(t, dst).counts())
	}
}

// spoiltTx stores other credentials than it is given.
type spoiltTx struct {
	users.Tx
	spoil func([]users.Credential) []users.Credential
}

func (tx spoiltTx) PutCredentials(ctx context.Context, list []users.Credential) error {
	return tx.Tx.PutCredentials(ctx, tx.spoil(list))
}

func TestCopyChecksWhatArrived(t *testing.T) {
	src := crowded(t, 30)
	for what, spoil := range map[string]func([]users.Credential) []users.Credential{
		"changed": func(list []users.Credential) []users.Credential { list[7].Secret = "hunter3"; return list },
		"missing": func(list []users.Credential) []users.Credential { return list[:len(list)-1] },
		"extra": func(list []users.Credential) []users.Credential {
			return append(list, users.Credential{Kind: "z", Key: "z"})
		},
	} {
		dst := open(t, "memory:")
		_, err := store.Copy(t.Context(), wrapped{dst, func(ctx context.Context, fn txFunc) error {
			return dst.Update(ctx, func(ctx context.Context, tx users.Tx) error { return fn(ctx, spoiltTx{tx, spoil}) })
		}}, src, nil)
		if err == nil || !strings.Contains(err.Error(), "credentials differ") || strings.Contains(err.Error(), "hunter") {
			t.Errorf("a %s credential gave %v", what, err)
		}
		wantEmpty(t, dst)
	}
}
