package main

import (
	"crypto/rand"
	"encoding/base64"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
	"unicode"

	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/users"
)

const secretKeyVariable = "USERKIT_SECRET_KEY"

// A keyRing has the keys that seal TOTP seeds. The first seals, and all open.
type keyRing struct {
	keys  []users.Secret
	where string // the variable or the file that they came from
}

// keyFile returns the path of the file that holds a SQLite database's keys
// when the variable doesn't.
func (d database) keyFile() (path string, ok bool) {
	path, ok = d.file()
	return path + ".key", ok
}

// readKeys returns the keys in the variable, or else in the key file. The ring
// is empty if there is neither.
func (d database) readKeys() (keyRing, error) {
	if text := os.Getenv(secretKeyVariable); text != "" {
		ring, err := parseKeys(text, secretKeyVariable)
		if err != nil {
			return ring, usageError{err}
		}
		return ring, nil
	}
	path, ok := d.keyFile()
	if !ok || !exists(path) {
		return keyRing{}, nil
	}
	text, err := os.ReadFile(path)
	if err != nil {
		return keyRing{}, fmt.Errorf("the secret key in %s can't be read: %w", path, cause(err))
	}
	return parseKeys(string(asPlainUTF8(text)), path)
}

func parseKeys(text, where string) (keyRing, error) {
	ring := keyRing{where: where}
	for key := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == ',' || unicode.IsSpace(r) }) {
		ring.keys = append(ring.keys, users.Secret(key))
	}
	if _, err := users.New(memory.New(), users.Config{SecretKeys: ring.keys}); err != nil || len(ring.keys) == 0 {
		return keyRing{}, fmt.Errorf("%s must hold keys of 32 bytes in base64, with commas between them; \"openssl rand -base64 32\" makes one", where)
	}
	return ring, nil
}

func newKey() users.Secret {
	key := make([]byte, 32)
	_, _ = rand.Read(key) // it never fails
	return users.Secret(base64.StdEncoding.EncodeToString(key))
}

// makesOwnKey reports whether a key is made for the database when none is given.
// PostgreSQL gets none, since every instance would make a different one.
func (d database) makesOwnKey() bool {
	_, isFile := d.file()
	return isFile || d.inMemory()
}

// ensureKeys is readKeys for a server. Where there is no key, it makes a key file
// for SQLite, and a throwaway key for a database in memory.
func (d database) ensureKeys() (keyRing, error) {
	ring, err := d.readKeys()
	switch {
	case err != nil || len(ring.keys) > 0 || !d.makesOwnKey():
		return ring, err
	case d.inMemory():
		return keyRing{keys: []users.Secret{newKey()}, where: "memory"}, nil
	}
	path, _ := d.keyFile()
	// If another server makes the file at the same moment, both use that one.
	if err := saveKey(path, newKey()); err != nil && !errors.Is(err, fs.ErrExist) {
		say("warning: authenticator apps are off, since %v; set %s", err, secretKeyVariable)
	}
	return d.readKeys()
}

// saveKey makes a private key file, which appears whole or not at all. It fails
// with [fs.ErrExist] if there is one.
func saveKey(path string, key users.Secret) error {
	return withDraft(path, func(draft string) error {
		file, err := os.OpenFile(draft, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
		if err != nil {
			return err
		}
		_, err = file.WriteString(string(key) + "\n")
		if err := errors.Join(err, file.Sync(), file.Close()); err != nil {
			return fmt.Errorf("%s can't be written: %w", path, cause(err))
		}
		return moveToFreeName(draft, path)
	})
}

// keyNotice tells whoever has copied a database that its key was left behind.
func (d database) keyNotice() string {
	const loss = "Without the key, nobody's authenticator app works."
	if path, ok := d.keyFile(); ok && exists(path) && os.Getenv(secretKeyVariable) == "" {
		return fmt.Sprintf("The secret key is not in the copy, and must go along: keep %s too, or put its contents in %s. %s",
			path, secretKeyVariable, loss)
	}
	return fmt.Sprintf("The secret key is not in the copy: if the server has %s, it must go along. %s", secretKeyVariable, loss)
}
