// Package cursor turns a place in a sorted list into opaque text, and back.
package cursor

import (
	"encoding/base64"
	"encoding/json"
	"strings"
	"time"
)

// A Cursor is the place behind the last item of a page. Clients can forge one,
// so it must hold nothing that they may not know.
type Cursor struct {
	Order string    `json:"o"`
	Desc  bool      `json:"d,omitempty"`
	ID    int64     `json:"i"`
	Key   string    `json:"k,omitempty"`
	Time  time.Time `json:"t,omitzero"`
}

// String returns c as text that is safe in a URL. Time must be in the years 0 to 9999.
func (c Cursor) String() string {
	data, _ := json.Marshal(c) // only a time outside those years can fail
	return base64.RawURLEncoding.EncodeToString(data)
}

// Parse reads what [Cursor.String] wrote, and reports whether text is such.
func Parse(text string) (c Cursor, ok bool) {
	data, err := base64.RawURLEncoding.DecodeString(text)
	if err != nil || json.Unmarshal(data, &c) != nil || strings.Contains(c.Key, "\x00") || c.Order == "" {
		return Cursor{}, false
	}
	return c, true
}
