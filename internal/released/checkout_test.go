//go:build released

package released

import (
	"archive/tar"
	"bytes"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
)

const module = "github.com/userkit/userkit"

// A checkout is the module's source at one commit.
type checkout struct {
	dir    string
	binary func() (string, error) // builds cmd/userkit on the first call
}

var (
	today     checkout
	checkouts = map[string]checkout{} // of the releases, by commit
)

func TestMain(m *testing.M) {
	scratch, err := os.MkdirTemp("", "userkit-released-*")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(scratch)
	if err := checkOutAll(scratch); err != nil {
		log.Panic(err)
	}
	m.Run()
}

func checkOutAll(scratch string) error {
	top, err := filepath.Abs("../..")
	if err != nil {
		return err
	}
	today = newCheckout(top, filepath.Join(scratch, "userkit"))
	for _, r := range releases {
		archive, err := output(top, "git", "archive", r.commit)
		if err != nil {
			return fmt.Errorf("%w\nIn a shallow clone, run git fetch --unshallow", err)
		}
		dir := filepath.Join(scratch, r.commit)
		if err := unpack(tar.NewReader(strings.NewReader(archive)), dir); err != nil {
			return err
		}
		for _, a := range r.amendments {
			if err := a.apply(dir); err != nil {
				return err
			}
		}
		checkouts[r.commit] = newCheckout(dir, filepath.Join(scratch, "userkit-"+r.commit))
	}
	return nil
}

func (a amendment) apply(dir string) error {
	path := filepath.Join(dir, a.file)
	text, err := os.ReadFile(path)
	if err != nil || bytes.Count(text, []byte(a.old)) != 1 {
		return errors.Join(err, fmt.Errorf("the text to amend since %s is not in %s exactly once", a.reason, a.file))
	}
	return os.WriteFile(path, bytes.Replace(text, []byte(a.old), []byte(a.new), 1), 0o600)
}

func newCheckout(dir, binary string) checkout {
	return checkout{dir: dir, binary: sync.OnceValues(func() (string, error) {
		// With -trimpath the build cache serves a release from any folder.
		_, err := output(dir, "go", "build", "-trimpath", "-buildvcs=false", "-o", binary, "./cmd/userkit")
		return binary, err
	})}
}

func unpack(archive *tar.Reader, dir string) error {
	for {
		entry, err := archive.Next()
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		case entry.Typeflag != tar.TypeReg:
			continue
		}
		content, err := io.ReadAll(archive)
		if err != nil {
			return err
		}
		path := filepath.Join(dir, entry.Name)
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, content, 0o600)); err != nil {
			return err
		}
	}
}

// forEachRelease runs a test once for each release, with its source.
func forEachRelease(t *testing.T, test func(t *testing.T, r release, old checkout)) {
	t.Parallel()
	for _, r := range releases {
		t.Run(r.commit, func(t *testing.T) { test(t, r, checkouts[r.commit]) })
	}
}

func (c checkout) path(name string) string { return filepath.Join(c.dir, name) }

// userkit runs this checkout's command to its end, and returns its standard output.
func (c checkout) userkit(t *testing.T, args ...string) string {
	t.Helper()
	return must(output(t.TempDir(), must(c.binary())(t), args...))(t)
}

// command prepares a program to run in dir, with none of the caller's USERKIT_ variables.
func command(dir, name string, args ...string) *exec.Cmd {
	cmd := exec.Command(name, args...)
	cmd.Dir = dir
	for _, variable := range os.Environ() {
		if !strings.HasPrefix(variable, "USERKIT_") {
			cmd.Env = append(cmd.Env, variable)
		}
	}
	return cmd
}

// output runs a program in dir, and returns its standard output even if it fails.
func output(dir, name string, args ...string) (string, error) {
	var stderr bytes.Buffer
	cmd := command(dir, name, args...)
	cmd.Stderr = &stderr
	stdout, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("%s %s: %w\n%s", filepath.Base(name), strings.Join(args, " "), err, &stderr)
	}
	return string(stdout), err
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func must[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		check(t, err)
		return value
	}
}
