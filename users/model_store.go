package users

import (
	"context"
	"time"
)

// Store is for store authors only.
//
// A Store keeps the data of a [Service], and applies no rules
// to it. An application only opens one and passes it to [New]. The suite in
// package store/storetest defines its behaviour in full.
//
// Store, [Reader] and [Tx] will never gain a method. New abilities arrive as
// optional interfaces such as [BulkUpdater], and new data as struct fields.
//
// A store may assume that text is valid UTF-8 with no NUL, that lists of names
// are sorted and free of repeats, and that times lie in the years 1 to 9999. It
// returns what it was given, except that times are in UTC and cut to the
// microsecond, and that empty slices and maps are nil. It shares no memory with
// its callers.
//
// A store wraps [ErrNotFound] and [ErrConflict] where a method says so. It wraps
// the context's error once the context is done, and [ErrUnavailable] when the
// database is out of reach, full or read-only. It is safe for concurrent use.
//
// If a store has the method Ping(context.Context) error, [Service.Ping] calls it too.
type Store interface {
	// Reader reads outside a transaction. Each call sees one committed state,
	// no older than the last commit of any process, and waits for no writer.
	Reader

	// View calls fn once, with a snapshot that later commits don't change, and
	// returns its error. A view may stay open for minutes; it holds up neither
	// writers nor other readers.
	View(ctx context.Context, fn func(context.Context, Reader) error) error

	// Update runs fn in a serializable transaction. If fn returns nil, its
	// changes are durable when Update returns nil. If fn fails or panics, none
	// are kept, and the error or panic is passed on. Update waits for other
	// writers as long as ctx allows, and may run fn again after a serialization failure.
	//
	// The context that fn gets derives from ctx and may carry the backend's own
	// transaction. fn uses the Tx from one goroutine at a time, and returns any
	// error other than ErrNotFound that a method of it gave.
	Update(ctx context.Context, fn func(context.Context, Tx) error) error
}

// Reader is for store authors only.
//
// A Reader is the reading half of a [Store]. It returns expired
// records like any others, until [Tx.Purge] removes them.
type Reader interface {
	// User returns the user that ref names, or ErrNotFound. One field of ref is
	// set. Login is a [LoginKey], which matches the username's or the email's.
	// Only ID and UUID find a user in the trash.
	User(ctx context.Context, ref Ref) (User, error)

	// Users returns the selected users and, if asked, the exact number that
	// pass the filter, both from one state of the store.
	Users(ctx context.Context, sel Selection) (Selected, error)

	// Groups returns the groups of the users outside the trash, each once, in
	// byte order.
	Groups(ctx context.Context) ([]string, error)

	// Credential returns one credential with its user, or ErrNotFound. The user
	// is zero if the credential has none. Every signed-in request calls it.
	Credential(ctx context.Context, kind, key string) (Credential, User, error)

	// Credentials returns the selected credentials, by kind and then key.
	Credentials(ctx context.Context, sel CredentialSelection) ([]Credential, error)

	// Blobs returns the selected blobs, by user and then name.
	Blobs(ctx context.Context, sel BlobSelection) ([]Blob, error)

	// Counters returns the selected counters, by key.
	Counters(ctx context.Context, sel CounterSelection) ([]Counter, error)

	// Events returns the selected events, by ID.
	Events(ctx context.Context, sel EventSelection) ([]Event, error)

	// Last returns the highest number reserved from seq, or 0.
	Last(ctx context.Context, seq Sequence) (int64, error)
}

// Tx is for store authors only.
//
// A Tx is a write transaction. Its reads see its own writes.
type Tx interface {
	Reader

	// Reserve takes the next n numbers of seq, n > 0, and returns the first.
	// Transactions commit in the order of the numbers that they took, so that
	// whoever has seen an event has seen all before it. A rollback gives the
	// numbers back.
	Reserve(ctx context.Context, seq Sequence, n int64) (int64, error)

	// InsertUsers adds users under the IDs that they carry, which the caller
	// has reserved. It returns ErrConflict if two users would share an ID or a
	// UUID, or two outside the trash a username key, a slug, or an email key or
	// external id that isn't empty. See [MatchKeysOf].
	InsertUsers(ctx context.Context, list []User) error

	// UpdateUser replaces the user with u's ID. It returns ErrNotFound, or
	// ErrConflict as InsertUsers does. Often only LastSeenAt has changed.
	UpdateUser(ctx context.Context, u User) error

	// DeleteUser removes a user with their credentials and blobs, but not their
	// events. Deleting nobody succeeds. See also [VersionedStore].
	DeleteUser(ctx context.Context, id int64) error

	// PutCredentials adds credentials, replacing any of the same kind and key.
	// Their users exist.
	PutCredentials(ctx context.Context, list []Credential) error

	// DeleteCredential removes one credential. Deleting none succeeds.
	DeleteCredential(ctx context.Context, kind, key string) error

	// PutBlob adds or replaces a blob, or removes it if it has no data. Its
	// user exists.
	PutBlob(ctx context.Context, b Blob) error

	// PutCounter adds or replaces a counter, or removes it if its count is 0.
	PutCounter(ctx context.Context, c Counter) error

	// AppendEvents adds events under the IDs that they carry, which the caller
	// has reserved.
	AppendEvents(ctx context.Context, list []Event) error

	// Purge removes expired credentials and counters, and old events.
	Purge(ctx context.Context, p Purge) error
}

// VersionedStore is for store authors only.
//
// A VersionedStore is a [Store] that says which version of the contract it meets.
// Any other store is taken to meet version 1, that of the first release, and
// [AdaptStore] makes up for what it lacks. Under version 2 a store also:
//
//   - keeps every field that [User] and [Event] have in the second release;
//   - honours every condition that [Filter] has in it, and sorts by
//     [OrderDisplayName] and [OrderCardName];
//   - zeroes, in DeleteUser, the Addr of each event that holds that user's address.
//     An address is that of the ImpersonatorID, or if that is 0 of the ActorID, or
//     if that is 0 too of the UserID.
//
// A wrapper around a store should pass ContractVersion on, or lists will be slow.
type VersionedStore interface {
	Store

	// ContractVersion returns the version, which is 2 for the above.
	ContractVersion() int
}

// NumberingTx is for store authors only.
//
// A NumberingTx is a [Tx] that can number users and events without [Tx.Reserve],
// which makes other writers wait from then until the commit. With a BeforeCommit
// hook, which is told its event's ID, the Service doesn't use LogEvent.
type NumberingTx interface {
	Tx

	// NewUserID reserves an ID for one new user. Transactions need not commit in the
	// order of these IDs, and one that fails may leave its ID unused for good. The
	// transaction's own Last need not count it. After this call, a conflict of
	// InsertUsers may be reported by Update instead.
	NewUserID(ctx context.Context) (int64, error)

	// LogEvent appends an event under the next number of SequenceEvents. It sets e.ID
	// by the time that Update returns nil. The transaction's own reads need not see it.
	LogEvent(ctx context.Context, e *Event) error
}

// BulkUpdater is for store authors only.
//
// A BulkUpdater is a [Store] that can prepare for a large
// transaction, such as an import or a copy. For other stores, Update is used.
type BulkUpdater interface {
	// UpdateBulk is [Store.Update] for a transaction that will insert about n
	// users with their credentials and events, in batches. Between batches fn
	// looks users up by their unique keys, and may make any other call.
	UpdateBulk(ctx context.Context, n int, fn func(context.Context, Tx) error) error
}

// Sequence is for store authors only.
//
// A Sequence is a source of IDs. Each starts at 1.
type Sequence string

// The sequences.
const (
	SequenceUsers  Sequence = "users"
	SequenceEvents Sequence = "events"
)

// Credential is for store authors only.
//
// A Credential is a stored password, session, API key, mailed
// token or similar record. A [Store] doesn't interpret Kind or Data.
type Credential struct {
	Kind   string
	Key    string // unique within Kind; at most 1,000 bytes
	UserID int64  // 0 if it belongs to nobody
	Secret Secret // text, such as a password's hash
	Data   []byte

	CreatedAt time.Time
	UsedAt    time.Time
	ExpiresAt time.Time // zero if it never expires
}

func (c *Credential) expiredAt(now time.Time) bool {
	return !c.ExpiresAt.IsZero() && !now.Before(c.ExpiresAt)
}

// CredentialSelection is for store authors only.
//
// A CredentialSelection chooses credentials. A zero field sets
// no condition.
type CredentialSelection struct {
	UserIDs []int64 // of any of these users
	Kind    string

	// AfterKind and AfterKey continue a scan after that credential.
	AfterKind, AfterKey string
	Limit               int
}

// Blob is for store authors only.
//
// A Blob is a file that belongs to a user, such as their avatar.
type Blob struct {
	UserID      int64
	Name        string // unique for the user
	ContentType string
	Data        []byte
}

// BlobSelection is for store authors only.
//
// A BlobSelection chooses blobs. A zero field sets no condition.
type BlobSelection struct {
	UserID int64
	Name   string

	// AfterUserID and AfterName continue a scan after that blob.
	AfterUserID int64
	AfterName   string
	Limit       int
}

// Counter is for store authors only.
//
// A Counter counts attempts, for rate limits.
type Counter struct {
	Key       string // at most 1,000 bytes
	Count     int
	UpdatedAt time.Time
	ExpiresAt time.Time // never zero
}

// CounterSelection is for store authors only.
//
// A CounterSelection chooses counters. A zero field sets no
// condition.
type CounterSelection struct {
	Keys  []string // any of these
	After string   // continues a scan after this key
	Limit int
}

// EventSelection is for store authors only.
//
// An EventSelection chooses events. A zero field sets no
// condition.
type EventSelection struct {
	UserID int64 // the target
	Desc   bool  // newest first
	After  int64 // continues after this ID, in the chosen direction
	Limit  int
}

// Purge is for store authors only.
//
// A Purge says what [Tx.Purge] removes. A zero time removes
// nothing.
type Purge struct {
	ExpiredBy    time.Time // credentials and counters that expire at or before this
	EventsBefore time.Time // events from before this
}
