package users

import (
	"fmt"
	"io"
	"log/slog"
)

// A Secret is a password, a hash or a token. It prints as "[redacted]" through
// fmt, log/slog and encoding/json; convert it with string(s) to use it.
type Secret string

const redacted = "[redacted]"

// Format writes "[redacted]", whatever the verb.
func (Secret) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, redacted) }

// LogValue returns "[redacted]".
func (Secret) LogValue() slog.Value { return slog.StringValue(redacted) }

// MarshalText returns "[redacted]".
func (Secret) MarshalText() ([]byte, error) { return []byte(redacted), nil }
