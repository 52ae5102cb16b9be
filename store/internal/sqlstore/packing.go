package sqlstore

import (
	"encoding/binary"
	"errors"
	"slices"
	"time"

	"github.com/google/uuid"
)

// recordVersion is the first byte of every record that is packed today. A release
// that changes a layout raises it, keeps reading the older versions, and adds a
// migration so that older releases refuse the database.
const recordVersion = 2

var (
	errDamaged     = errors.New("a record in the database is damaged")
	errNewerRecord = errors.New("a record in the database was written by a newer release of userkit; upgrade this one")
)

// A packer writes values one after another: numbers as varints, and text and
// lists behind their length.
type packer []byte

func newPacker(size int) packer { return append(make(packer, 0, size), recordVersion) }

func (p *packer) int(n int64) { *p = binary.AppendVarint(*p, n) }

func (p *packer) bool(b bool) {
	if b {
		p.int(1)
	} else {
		p.int(0)
	}
}

// time spends one byte on the zero time, which is the commonest.
func (p *packer) time(t time.Time) { p.int(t.UnixMicro() - zeroMicros) }

func (p *packer) string(s string) {
	p.int(int64(len(s)))
	*p = append(*p, s...)
}

// uuid spends one byte on the zero UUID.
func (p *packer) uuid(id uuid.UUID) {
	if id == uuid.Nil {
		p.string("")
	} else {
		p.string(string(id[:]))
	}
}

// commonWords are the actions and the fields that most events name. Records hold
// their places in this list, so it may only grow at its end, with recordVersion.
var commonWords = []string{
	"create", "update", "username", "email", "email_verified", "external_id", "name", "first_name", "last_name", "nickname",
	"slug", "url", "description", "location", "locale", "roles", "groups", "meta", "status", "password",
}

// word spends one byte on a common word, as a length below zero.
func (p *packer) word(s string) {
	if i := slices.Index(commonWords, s); i >= 0 {
		p.int(int64(-1 - i))
	} else {
		p.string(s)
	}
}

func (p *packer) list(list []string, pack func(string)) {
	p.int(int64(len(list)))
	for _, s := range list {
		pack(s)
	}
}

func (p *packer) strings(list []string) { p.list(list, p.string) }

// An unpacker reads what a packer wrote. Past a fault it returns zeros, and
// close reports it.
type unpacker struct {
	data    []byte
	text    string // a copy of data, which all returned strings share
	at      int
	version byte
	damaged bool
}

func newUnpacker(data []byte) unpacker {
	if len(data) == 0 || data[0] == 0 {
		return unpacker{damaged: true}
	}
	return unpacker{data: data, text: string(data), at: 1, version: data[0]}
}

func (u *unpacker) close() error {
	if u.version > recordVersion {
		return errNewerRecord
	}
	if u.damaged || u.at != len(u.data) {
		return errDamaged
	}
	return nil
}

func (u *unpacker) int() int64 {
	n, size := binary.Varint(u.data[u.at:])
	if size <= 0 {
		u.damaged = true
		return 0
	}
	u.at += size
	return n
}

// length reads the size of something whose every element takes a byte or more.
func (u *unpacker) length() int {
	n := u.int()
	if n < 0 || n > int64(len(u.data)-u.at) {
		u.damaged = true
		return 0
	}
	return int(n)
}

func (u *unpacker) bool() bool { return u.int() != 0 }

func (u *unpacker) time() time.Time { return fromMicros(u.int() + zeroMicros) }

func (u *unpacker) string() string {
	n := u.length()
	u.at += n
	return u.text[u.at-n : u.at]
}

// take cuts the first n bytes off a text that is stored beside the record.
func (u *unpacker) take(text *string, n int64) (head string) {
	if n < 0 || n > int64(len(*text)) {
		u.damaged = true
		return ""
	}
	head, *text = (*text)[:n], (*text)[n:]
	return head
}

func (u *unpacker) uuid() (id uuid.UUID) {
	copy(id[:], u.string())
	return id
}

func (u *unpacker) bytes() []byte { return append([]byte(nil), u.string()...) }

// word also reads what was packed as a string.
func (u *unpacker) word() string {
	start := u.at
	if i := -1 - u.int(); 0 <= i && i < int64(len(commonWords)) {
		return commonWords[i]
	}
	u.at = start
	return u.string()
}

func (u *unpacker) strings() []string { return u.list(u.string) }

func (u *unpacker) list(unpack func() string) []string {
	n := u.length()
	if n == 0 {
		return nil
	}
	list := make([]string, n)
	for i := range list {
		list[i] = unpack()
	}
	return list
}

// Times are stored as microseconds since 1970.
var zeroMicros = time.Time{}.UnixMicro()

func fromMicros(n int64) time.Time { return time.UnixMicro(n).UTC() }

// microsUp rounds up, so that a stored time is less only if it is before t.
func microsUp(t time.Time) int64 { return t.Add(time.Microsecond - 1).UnixMicro() }

// microsOrNull is for columns where NULL means "never".
func microsOrNull(t time.Time) any {
	if n := t.UnixMicro(); n != zeroMicros {
		return n
	}
	return nil
}
