package finalstore

import (
	"bytes"
	"io"
	"os"
)

const maxInMemory = 1 << 20

// A spool keeps its first maxInMemory bytes in memory, and the rest in a private
// temporary file.
type spool struct {
	head bytes.Buffer
	file *os.File
	size int64 // of the file
}

func (s *spool) Write(p []byte) (n int, err error) {
	if s.file == nil {
		if s.head.Len()+len(p) <= maxInMemory {
			return s.head.Write(p)
		}
		if s.file, err = os.CreateTemp("", "userkit-list-"); err != nil {
			return 0, err
		}
	}
	n, err = s.file.Write(p)
	s.size += int64(n)
	return n, err
}

func (s *spool) reader() io.Reader {
	if s.file == nil {
		return &s.head
	}
	return io.MultiReader(&s.head, io.NewSectionReader(s.file, 0, s.size))
}

func (s *spool) close() {
	if s.file != nil {
		// The reply doesn't depend on either.
		_ = s.file.Close()
		_ = os.Remove(s.file.Name())
	}
}
