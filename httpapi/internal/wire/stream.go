package wire

import (
	"io"
	"net/http"
	"slices"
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

const (
	chunkSize = 32 << 10

	// patience is how long one chunk may wait, so that a client who stops reading
	// can't hold a snapshot for ever. It is long because the kernel buffers some
	// megabytes, and wakes a blocked writer only when a third of them have left:
	// after 90 seconds for a client who reads a steady 16 KB/s.
	patience = 5 * time.Minute
)

// Stream returns w as a writer for a reply of any length, to a client of any
// steady speed. Wrap it in a bufio.Writer.
func (s *Site) Stream(w http.ResponseWriter, r *http.Request) io.Writer {
	return &stream{site: s, w: w, r: r}
}

type stream struct {
	site *Site
	w    http.ResponseWriter
	r    *http.Request
	sent int
}

func (s *stream) Write(p []byte) (int, error) {
	before := s.sent
	for chunk := range slices.Chunk(p, chunkSize) {
		deadline := time.Now().Add(patience)
		_ = http.NewResponseController(s.w).SetWriteDeadline(deadline) // as in TakeTime
		n, err := s.w.Write(chunk)
		if s.sent += n; err == nil {
			continue
		}
		// LogFault would take this for a client who has gone.
		if !time.Now().Before(deadline) {
			s.site.Logger.WarnContext(s.r.Context(), "download cut off: the client stopped reading",
				"path", s.r.URL.Path, "sent_bytes", s.sent, "waited", patience)
		}
		return s.sent - before, err
	}
	return len(p), nil
}

// Abort ends a reply that failed after it began, so that the client can't take
// it for a whole one. It doesn't return.
func (s *Site) Abort(r *http.Request, err error) {
	s.LogFault(r, err)
	panic(http.ErrAbortHandler)
}

// WriteCSV sends what write produces as a file to save, under a
// Content-Disposition. It returns an error that comes before the first byte,
// having sent nothing; after a later one it aborts the reply. For HEAD it stops
// write at the first byte.
func (s *Site) WriteCSV(w http.ResponseWriter, r *http.Request, disposition string, write func(io.Writer) error) error {
	file := &download{stream: stream{site: s, w: w, r: r}, disposition: disposition}
	err := write(file)
	switch {
	case err == nil || !file.begun:
		return err
	case r.Method != http.MethodHead:
		s.Abort(r, err)
	}
	return nil
}

// A download sets its headers with the first byte.
type download struct {
	stream
	disposition string
	begun       bool
}

func (d *download) Write(p []byte) (int, error) {
	if !d.begun {
		d.begun = true
		Private(d.w)
		d.w.Header().Set("Content-Type", "text/csv; charset=utf-8")
		d.w.Header().Set("Content-Disposition", d.disposition)
	}
	if d.r.Method == http.MethodHead {
		return 0, http.ErrBodyNotAllowed
	}
	return d.stream.Write(p)
}
