package spool

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
)

// A file is a temporary file that is appended to and read at any offset. Its
// content is encrypted with a key that never leaves memory.
type file struct {
	disk    *os.File
	key     cipher.Block
	writer  cipher.Stream
	scratch []byte
	size    int64
}

func newFile() (*file, error) {
	secret := make([]byte, 32)
	rand.Read(secret)
	key, err := aes.NewCipher(secret)
	if err != nil {
		return nil, err
	}
	disk, err := create(os.TempDir())
	if err != nil {
		return nil, fmt.Errorf("make a temporary file: %w", err)
	}
	f := &file{disk: disk, key: key}
	f.writer = f.streamAt(0)
	return f, nil
}

// createNamed opens a file and has the system remove it: on Windows when it is
// closed or the process dies, and elsewhere at once, while it is still empty.
func createNamed(dir string) (*os.File, error) {
	const (
		flags         = os.O_RDWR | os.O_CREATE | os.O_EXCL
		deleteOnClose = 0x04000000 // FILE_FLAG_DELETE_ON_CLOSE
	)
	name := filepath.Join(dir, "userkit-"+rand.Text())
	if runtime.GOOS == "windows" {
		return os.OpenFile(name, flags|deleteOnClose, 0o600)
	}
	disk, err := os.OpenFile(name, flags, 0o600)
	if err != nil {
		return nil, err
	}
	if err := os.Remove(name); err != nil {
		_ = disk.Close() // it is empty
		return nil, err
	}
	return disk, nil
}

// streamAt returns the key stream from an offset on. A key serves one file, so
// the counter may start at zero.
func (f *file) streamAt(offset int64) cipher.Stream {
	var counter, skipped [aes.BlockSize]byte
	binary.BigEndian.PutUint64(counter[8:], uint64(offset/aes.BlockSize))
	stream := cipher.NewCTR(f.key, counter[:])
	stream.XORKeyStream(skipped[:], skipped[:offset%aes.BlockSize])
	return stream
}

// Write appends p. After an error the file is of no further use.
func (f *file) Write(p []byte) (int, error) {
	f.scratch = slices.Grow(f.scratch[:0], len(p))[:len(p)]
	f.writer.XORKeyStream(f.scratch, p)
	n, err := f.disk.WriteAt(f.scratch, f.size)
	f.size += int64(n)
	if err != nil {
		return n, fmt.Errorf("write a temporary file: %w", err)
	}
	return n, nil
}

func (f *file) ReadAt(p []byte, offset int64) (int, error) {
	n, err := f.disk.ReadAt(p, offset)
	f.streamAt(offset).XORKeyStream(p[:n], p[:n])
	return n, err
}

// close does nothing on a nil file.
func (f *file) close() {
	if f != nil {
		_ = f.disk.Close() // its content is no longer needed
	}
}
