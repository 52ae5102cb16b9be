package usercsv

import (
	"bytes"
	"context"
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"fmt"
	"io"
	"os"
)

const maxBytesInMemory = 1 << 20

// A spool is an input that can be read from the start many times.
type spool struct {
	data    io.ReadSeeker
	start   int64
	key     cipher.Block // nil unless data is encrypted
	release func()
}

// newSpool reads r in place if it can seek, and otherwise copies it: to memory
// if it is small, else to a file.
func newSpool(ctx context.Context, r io.Reader) (spool, error) {
	if seeker, ok := r.(io.ReadSeeker); ok {
		if start, err := seeker.Seek(0, io.SeekCurrent); err == nil {
			return spool{data: seeker, start: start, release: func() {}}, nil
		}
	}
	r = cancellable{ctx, r}
	head, err := io.ReadAll(io.LimitReader(r, maxBytesInMemory))
	if err != nil || len(head) < maxBytesInMemory {
		return spool{data: bytes.NewReader(head), release: func() {}}, err
	}
	return spoolToFile(io.MultiReader(bytes.NewReader(head), r))
}

// spoolToFile encrypts with a key that never leaves memory, so that no plain
// password reaches the disk.
func spoolToFile(r io.Reader) (spool, error) {
	secret := make([]byte, 32)
	rand.Read(secret)
	key, err := aes.NewCipher(secret)
	if err != nil {
		return spool{}, err
	}
	file, err := os.CreateTemp("", "userkit-csv-*")
	if err != nil {
		return spool{}, fmt.Errorf("making a temporary file: %w", err)
	}
	// Where an open file can lose its name, not even a crash leaves it behind.
	named := os.Remove(file.Name()) != nil
	s := spool{data: file, key: key, release: func() {
		_ = file.Close()
		if named {
			_ = os.Remove(file.Name())
		}
	}}
	if _, err := io.Copy(file, s.crypt(r)); err != nil {
		s.release()
		return spool{}, err
	}
	return s, nil
}

// crypt encrypts or decrypts r. A key serves one text, so the counter may start at zero.
func (s spool) crypt(r io.Reader) io.Reader {
	if s.key == nil {
		return r
	}
	return cipher.StreamReader{S: cipher.NewCTR(s.key, make([]byte, aes.BlockSize)), R: r}
}

// rewind returns a reader from the first byte. Earlier ones must be done with.
func (s spool) rewind(ctx context.Context) (io.Reader, error) {
	_, err := s.data.Seek(s.start, io.SeekStart)
	return cancellable{ctx, s.crypt(s.data)}, err
}

type cancellable struct {
	ctx context.Context
	r   io.Reader
}

func (c cancellable) Read(p []byte) (int, error) {
	if err := c.ctx.Err(); err != nil {
		return 0, err
	}
	return c.r.Read(p)
}
