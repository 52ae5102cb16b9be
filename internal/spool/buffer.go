package spool

import (
	"bytes"
	"io"
)

const bytesInMemory = 1 << 20

// A Buffer keeps up to 1 MiB in memory, and more than that in a temporary file.
// The zero Buffer is empty and ready; close it after use.
type Buffer struct {
	memory []byte // nil once there is a file
	file   *file
}

// Write appends p. After an error the Buffer can only be closed.
func (b *Buffer) Write(p []byte) (n int, err error) {
	if b.file == nil {
		if len(b.memory)+len(p) <= bytesInMemory {
			b.memory = append(b.memory, p...)
			return len(p), nil
		}
		if b.file, err = newFile(); err != nil {
			return 0, err
		}
		if _, err := b.file.Write(b.memory); err != nil {
			return 0, err
		}
		b.memory = nil
	}
	return b.file.Write(p)
}

// Reader returns a new reader of all that has been written so far.
func (b *Buffer) Reader() *io.SectionReader {
	if b.file == nil {
		return io.NewSectionReader(bytes.NewReader(b.memory), 0, int64(len(b.memory)))
	}
	return io.NewSectionReader(b.file, 0, b.file.size)
}

// Close removes the file, and leaves b empty and ready.
func (b *Buffer) Close() {
	b.file.close()
	*b = Buffer{}
}
