package users

import "time"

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
