package wire

import (
	"io"
	"net/http"
	"time"
)

// TakeTime lifts the server's deadlines, up to 10 minutes, for an upload or
// other long work by a caller who is entitled to it.
func TakeTime(w http.ResponseWriter) {
	deadline, control := time.Now().Add(10*time.Minute), http.NewResponseController(w)
	// A server that can't move its deadlines keeps them.
	_ = control.SetReadDeadline(deadline)
	_ = control.SetWriteDeadline(deadline)
}

// Stream returns w as a writer for a reply of any length. Each write has a
// minute, so a client that stops reading can't hold a snapshot for ever. Wrap it
// in a bufio.Writer.
func Stream(w http.ResponseWriter) io.Writer { return stream{w, http.NewResponseController(w)} }

type stream struct {
	io.Writer
	control *http.ResponseController
}

func (s stream) Write(p []byte) (int, error) {
	_ = s.control.SetWriteDeadline(time.Now().Add(time.Minute)) // as in TakeTime
	return s.Writer.Write(p)
}

// Abort ends a reply that failed after it began, so that the client can't take
// it for a whole one. It doesn't return.
func (s *Site) Abort(r *http.Request, err error) {
	s.LogFault(r, err)
	panic(http.ErrAbortHandler)
}

// WriteCSV sends what write produces as a file to save, under a
// Content-Disposition. It returns an error that comes before the first byte,
// having sent nothing; after a later one it aborts the reply.
func (s *Site) WriteCSV(w http.ResponseWriter, r *http.Request, disposition string, write func(io.Writer) error) error {
	file := &download{w: w, disposition: disposition}
	err := write(file)
	if err != nil && file.body != nil {
		s.Abort(r, err)
	}
	return err
}

// A download sets its headers with the first byte.
type download struct {
	w           http.ResponseWriter
	disposition string
	body        io.Writer
}

func (d *download) Write(p []byte) (int, error) {
	if d.body == nil {
		Private(d.w)
		d.w.Header().Set("Content-Type", "text/csv; charset=utf-8")
		d.w.Header().Set("Content-Disposition", d.disposition)
		d.body = Stream(d.w)
	}
	return d.body.Write(p)
}
