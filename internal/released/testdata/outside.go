// Package memory stands in for store/memory while a release's flows are tested
// on a backend that somebody else wrote for that release.
//
// The released memory store alone would not be such a backend: it keeps whole
// structs, and so would keep every field that they have gained since. This
// wrapper drops those fields, as a backend with a column for each field does.
// It has no optional interface.
package memory

import (
	"context"
	"fmt"
	"reflect"
	"slices"

	released "github.com/userkit/userkit/store/memory/internal/released"
	"github.com/userkit/userkit/users"
)

// A Store is a [users.Store] that knows only the released fields.
type Store struct {
	reader
	inner *released.Store
}

// New returns an empty store.
func New() *Store {
	inner := released.New()
	return &Store{reader{inner}, inner}
}

func (*Store) Close() error { return nil }

func (s *Store) View(ctx context.Context, fn func(context.Context, users.Reader) error) error {
	return s.inner.View(ctx, func(ctx context.Context, r users.Reader) error { return fn(ctx, reader{r}) })
}

func (s *Store) Update(ctx context.Context, fn func(context.Context, users.Tx) error) error {
	return s.inner.Update(ctx, func(ctx context.Context, inner users.Tx) error { return fn(ctx, tx{reader{inner}, inner}) })
}

// A reader fails for a condition that the release didn't have. A real backend
// would ignore it, and return records that it should have left out.
type reader struct{ users.Reader }

func (r reader) User(ctx context.Context, ref users.Ref) (users.User, error) {
	return ask(ctx, r.Reader.User, ref)
}

func (r reader) Users(ctx context.Context, sel users.Selection) (users.Selected, error) {
	return ask(ctx, r.Reader.Users, sel)
}

func (r reader) Credentials(ctx context.Context, sel users.CredentialSelection) ([]users.Credential, error) {
	return ask(ctx, r.Reader.Credentials, sel)
}

func (r reader) Blobs(ctx context.Context, sel users.BlobSelection) ([]users.Blob, error) {
	return ask(ctx, r.Reader.Blobs, sel)
}

func (r reader) Counters(ctx context.Context, sel users.CounterSelection) ([]users.Counter, error) {
	return ask(ctx, r.Reader.Counters, sel)
}

func (r reader) Events(ctx context.Context, sel users.EventSelection) ([]users.Event, error) {
	return ask(ctx, r.Reader.Events, sel)
}

func ask[Question, Answer any](ctx context.Context, read func(context.Context, Question) (Answer, error), q Question) (Answer, error) {
	if field := laterCondition(reflect.ValueOf(q)); field != "" {
		var none Answer
		return none, fmt.Errorf("a store of this release would ignore %s", field)
	}
	return read(ctx, q)
}

// laterCondition names a field within value that is set and that the release didn't
// have, or returns "". An empty list sets no condition.
func laterCondition(value reflect.Value) string {
	switch kind := value.Type(); {
	case isOfUsers(kind):
		for field, part := range value.Fields() {
			isList := part.Kind() == reflect.Slice || part.Kind() == reflect.Map
			if !slices.Contains(releasedFields[kind.Name()], field.Name) {
				if isList && part.Len() > 0 || !isList && !part.IsZero() {
					return kind.Name() + "." + field.Name
				}
			} else if name := laterCondition(part); name != "" {
				return name
			}
		}
	case kind.Kind() == reflect.Slice && isOfUsers(kind.Elem()):
		for _, item := range value.Seq2() {
			if name := laterCondition(item); name != "" {
				return name
			}
		}
	case kind.Kind() == reflect.Pointer && !value.IsNil():
		return laterCondition(value.Elem())
	}
	return ""
}

func isOfUsers(kind reflect.Type) bool {
	return kind.Kind() == reflect.Struct && kind.PkgPath() == reflect.TypeFor[users.User]().PkgPath()
}

// A tx stores only the released fields.
type tx struct {
	reader
	inner users.Tx
}

func (t tx) Reserve(ctx context.Context, seq users.Sequence, n int64) (int64, error) {
	return t.inner.Reserve(ctx, seq, n)
}

func (t tx) InsertUsers(ctx context.Context, list []users.User) error {
	return t.inner.InsertUsers(ctx, known(list))
}

func (t tx) UpdateUser(ctx context.Context, u users.User) error {
	return t.inner.UpdateUser(ctx, known(u))
}

func (t tx) DeleteUser(ctx context.Context, id int64) error { return t.inner.DeleteUser(ctx, id) }

func (t tx) PutCredentials(ctx context.Context, list []users.Credential) error {
	return t.inner.PutCredentials(ctx, known(list))
}

func (t tx) DeleteCredential(ctx context.Context, kind, key string) error {
	return t.inner.DeleteCredential(ctx, kind, key)
}

func (t tx) PutBlob(ctx context.Context, b users.Blob) error { return t.inner.PutBlob(ctx, known(b)) }

func (t tx) PutCounter(ctx context.Context, c users.Counter) error {
	return t.inner.PutCounter(ctx, known(c))
}

func (t tx) AppendEvents(ctx context.Context, list []users.Event) error {
	return t.inner.AppendEvents(ctx, known(list))
}

func (t tx) Purge(ctx context.Context, p users.Purge) error { return t.inner.Purge(ctx, known(p)) }

// known returns a copy of value in which the structs of package users have only
// their releasedFields, which the test generates from the release's source.
func known[T any](value T) T { return knownPart(reflect.ValueOf(value)).Interface().(T) }

func knownPart(value reflect.Value) reflect.Value {
	kind, kept := value.Type(), reflect.New(value.Type()).Elem()
	switch {
	case isOfUsers(kind):
		for _, name := range releasedFields[kind.Name()] {
			kept.FieldByName(name).Set(knownPart(value.FieldByName(name)))
		}
	case kind.Kind() == reflect.Slice && isOfUsers(kind.Elem()):
		for _, item := range value.Seq2() {
			kept = reflect.Append(kept, knownPart(item))
		}
	default:
		kept.Set(value)
	}
	return kept
}
