package mail

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	gomail "github.com/wneessen/go-mail"

	"github.com/userkit/userkit/users"
)

// A Folder is a [users.Mailer] for development and tests. It writes each mail to
// an .eml file, which a mail program can open. The body is not encoded, so a link
// can be copied straight from the file. It is safe for concurrent use.
type Folder struct {
	dir      string
	composer composer
}

// NewFolder returns a mailer that writes to dir, which it creates if need be.
// The default sender is no-reply@localhost. It fails for a bad sender or
// template, or if dir can't be made.
func NewFolder(dir string, opts *Options) (*Folder, error) {
	composer, err := newComposer(cmp.Or(opts, &Options{}), "no-reply@localhost")
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, fmt.Errorf("mail: making the folder: %w", err)
	}
	return &Folder{dir: dir, composer: composer}, nil
}

// Send writes the mail to a new file, atomically, with the mode 0600. The file's
// name starts with the time, so names sort in the order of sending.
func (f *Folder) Send(_ context.Context, m users.Mail) error {
	msg, err := f.composer.compose(m, gomail.NoEncoding)
	if err != nil {
		return err
	}
	name := fmt.Sprintf("%s-%s-%.6s.eml", time.Now().UTC().Format("20060102-150405.000000"), m.Kind, rand.Text())
	if err := f.write(name, msg); err != nil {
		return fmt.Errorf("mail: writing to the folder: %w", err)
	}
	return nil
}

func (f *Folder) write(name string, msg *gomail.Msg) error {
	// People clear old mail by removing the folder.
	if err := os.MkdirAll(f.dir, 0o700); err != nil {
		return err
	}
	file, err := os.CreateTemp(f.dir, ".writing-*")
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	_, err = msg.WriteTo(file)
	if err = errors.Join(err, file.Close()); err != nil {
		return err
	}
	return os.Rename(file.Name(), filepath.Join(f.dir, name))
}
