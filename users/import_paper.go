package users

import "context"

// A paperTx reads a snapshot and drops every write, so that an import can be
// checked by the code that would carry it out.
type paperTx struct{ Reader }

func (paperTx) Reserve(context.Context, Sequence, int64) (int64, error) { return 0, nil }
func (paperTx) InsertUsers(context.Context, []User) error               { return nil }
func (paperTx) UpdateUser(context.Context, User) error                  { return nil }
func (paperTx) DeleteUser(context.Context, int64) error                 { return nil }
func (paperTx) PutCredentials(context.Context, []Credential) error      { return nil }
func (paperTx) DeleteCredential(context.Context, string, string) error  { return nil }
func (paperTx) PutBlob(context.Context, Blob) error                     { return nil }
func (paperTx) PutCounter(context.Context, Counter) error               { return nil }
func (paperTx) AppendEvents(context.Context, []Event) error             { return nil }
func (paperTx) Purge(context.Context, Purge) error                      { return nil }
