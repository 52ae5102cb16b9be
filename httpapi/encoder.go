package httpapi

import (
	"encoding/hex"
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"sync"
	"time"
	"unicode/utf8"

	"github.com/google/uuid"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

// An encoder appends JSON to a buffer that is reused. It is for users, whose
// members vary with the caller, and who are on the hot path; other replies go
// through encoding/json.
type encoder struct {
	buf   []byte
	call  *call
	mount string // the call's, once it is needed
}

var encoders = sync.Pool{New: func() any { return &encoder{} }}

func (c *call) encoder() *encoder {
	e := encoders.Get().(*encoder)
	e.call = c
	return e
}

// release ends the use of e and of its buffer.
func (e *encoder) release() {
	const worthKeeping = 256 << 10
	if cap(e.buf) <= worthKeeping {
		*e = encoder{buf: e.buf[:0]}
		encoders.Put(e)
	}
}

func (e *encoder) send(status int) {
	wire.Write(e.call.w, status, "application/json", append(e.buf, '\n'))
}

func (e *encoder) raw(text string) { e.buf = append(e.buf, text...) }

// comma goes before each member or item but the first.
func (e *encoder) comma() {
	if last := e.buf[len(e.buf)-1]; last != '{' && last != '[' {
		e.raw(",")
	}
}

// key starts a member whose name needs no escaping.
func (e *encoder) key(name string) {
	e.comma()
	e.buf = append(append(append(e.buf, '"'), name...), '"', ':')
}

func (e *encoder) user(u *users.Profile) {
	e.raw("{")
	for i := range userFields {
		if f := &userFields[i]; u.Shown.Has(f.field) {
			e.key(f.name)
			f.encode(e, u)
		}
	}
	e.raw("}")
}

func (e *encoder) integer(n int64) { e.buf = strconv.AppendInt(e.buf, n, 10) }

func (e *encoder) boolean(b bool) { e.buf = strconv.AppendBool(e.buf, b) }

// text leaves to encoding/json the rare string in which it would escape something.
func (e *encoder) text(s string) {
	for _, r := range s {
		if r < ' ' || r == '"' || r == '\\' || r == '<' || r == '>' || r == '&' || r == '\u2028' || r == '\u2029' || r == utf8.RuneError {
			quoted, _ := json.Marshal(s) // a string can't fail
			e.buf = append(e.buf, quoted...)
			return
		}
	}
	e.buf = append(append(append(e.buf, '"'), s...), '"')
}

func (e *encoder) textOrNull(s string) {
	if s == "" {
		e.raw("null")
		return
	}
	e.text(s)
}

func (e *encoder) names(names []string) {
	e.raw("[")
	for _, name := range names {
		e.comma()
		e.text(name)
	}
	e.raw("]")
}

func (e *encoder) uuid(id uuid.UUID) {
	e.raw(`"`)
	for _, group := range [...][]byte{id[:4], id[4:6], id[6:8], id[8:10]} {
		e.buf = append(hex.AppendEncode(e.buf, group), '-')
	}
	e.buf = append(hex.AppendEncode(e.buf, id[10:]), '"')
}

func (e *encoder) moment(t time.Time) {
	if t.IsZero() {
		e.raw("null")
		return
	}
	e.buf = append(t.UTC().AppendFormat(append(e.buf, '"'), time.RFC3339Nano), '"')
}

// meta copies the values, which the Service has checked.
func (e *encoder) meta(meta users.Meta) {
	e.raw("{")
	if len(meta) > 0 {
		for _, key := range slices.Sorted(maps.Keys(meta)) {
			e.comma()
			e.text(key)
			e.buf = append(append(e.buf, ':'), meta[key]...)
		}
	}
	e.raw("}")
}

// fallbackAvatarSize is what Options.FallbackAvatar is asked for, in pixels.
const fallbackAvatarSize = 256

func (e *encoder) avatarURL(u *users.Profile) {
	switch c := e.call; {
	case u.Avatar != "":
		if e.mount == "" {
			e.mount = c.Mount(c.r)
		}
		e.text(e.mount + avatarPath(u.ID) + u.Avatar)
	case c.FallbackAvatar != nil:
		e.textOrNull(c.FallbackAvatar(*u, fallbackAvatarSize))
	default:
		e.raw("null")
	}
}

// each converts a list. The result is never nil, so that its JSON is never null.
func each[From, To any](list []From, convert func(From) To) []To {
	converted := make([]To, len(list))
	for i, item := range list {
		converted[i] = convert(item)
	}
	return converted
}

func orEmpty(names []string) []string { return append([]string{}, names...) }

func orNull(t time.Time) *time.Time {
	if t.IsZero() {
		return nil
	}
	return &t
}

func orNullID(id int64) *int64 {
	if id == 0 {
		return nil
	}
	return &id
}
