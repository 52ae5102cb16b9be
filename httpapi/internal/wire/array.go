package wire

import (
	"bufio"
	"encoding/json"
	"iter"
	"net/http"

	"github.com/userkit/userkit/users"
)

// An Array is a 200 reply that streams users as a JSON array in constant memory.
type Array[T any] struct {
	Item  func(users.Profile) T
	Limit int // the most items; 0 means all

	// Before, and what After returns for the number of items, enclose the array.
	Before string
	After  func(count int) string
}

// Write sends the reply. It returns an error that comes before the first user,
// having written nothing; after a later one it aborts the reply. For HEAD it
// stops at the first user.
func (a Array[T]) Write(s *Site, w http.ResponseWriter, r *http.Request, all iter.Seq2[users.Profile, error]) error {
	out := bufio.NewWriterSize(s.Stream(w, r), chunkSize)
	begin := func() {
		Private(w)
		w.Header().Set("Content-Type", "application/json")
		_, _ = out.WriteString(a.Before + "[") // Flush reports it
	}
	count := 0
	for user, err := range all {
		if err != nil && count == 0 {
			return err
		}
		if count == 0 {
			if begin(); r.Method == http.MethodHead {
				return nil
			}
		} else {
			_ = out.WriteByte(',')
		}
		if err == nil {
			err = writeItem(out, a.Item(user))
		}
		if err != nil {
			s.Abort(r, err)
		}
		if count++; count == a.Limit {
			break
		}
	}
	if count == 0 {
		begin()
	}
	_ = out.WriteByte(']')
	if a.After != nil {
		_, _ = out.WriteString(a.After(count))
	}
	_ = out.Flush() // the client has gone
	return nil
}

func writeItem[T any](out *bufio.Writer, item T) error {
	data, err := json.Marshal(item)
	if err == nil {
		_, err = out.Write(data)
	}
	return err
}
