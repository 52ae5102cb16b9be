package users

import "time"

// A Sequence is a source of IDs in a [Store]. Each starts at 1.
type Sequence string

// The sequences.
const (
	SequenceUsers  Sequence = "users"
	SequenceEvents Sequence = "events"
)

// A Credential is how a [Store] sees a password, a session, an API key, a
// mailed token, or whatever else proves something. It gives Kind and Data no
// meaning.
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

// A CredentialSelection chooses credentials. Its zero fields choose all.
type CredentialSelection struct {
	UserIDs []int64 // of any of these users
	Kind    string

	// AfterKind and AfterKey continue a scan behind that credential.
	AfterKind, AfterKey string
	Limit               int
}

// A Blob is a file that belongs to a user, such as their avatar.
type Blob struct {
	UserID      int64
	Name        string // unique for the user
	ContentType string
	Data        []byte
}

// A BlobSelection chooses blobs. Its zero fields choose all.
type BlobSelection struct {
	UserID int64
	Name   string

	// AfterUserID and AfterName continue a scan behind that blob.
	AfterUserID int64
	AfterName   string
	Limit       int
}

// A Counter counts attempts, for throttling.
type Counter struct {
	Key       string // at most 1,000 bytes
	Count     int
	UpdatedAt time.Time
	ExpiresAt time.Time // never zero
}

// A CounterSelection chooses counters. Its zero fields choose all.
type CounterSelection struct {
	Keys  []string // any of these
	After string   // continues a scan behind this key
	Limit int
}

// An EventSelection chooses events. Its zero fields choose all.
type EventSelection struct {
	UserID int64 // the target
	Desc   bool  // newest first
	After  int64 // continues behind this ID, in the chosen direction
	Limit  int
}

// A Purge says what [Tx.Purge] removes. A zero time removes nothing.
type Purge struct {
	ExpiredBy    time.Time // credentials and counters that expire at or before this
	EventsBefore time.Time // events from before this
}
