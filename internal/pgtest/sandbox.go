package pgtest

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
)

// A sandbox is a temporary folder for one server. Its janitor is a shell that
// waits for the end of a pipe from this process, which comes however the process
// ends, and then stops the server and removes the folder.
type sandbox struct {
	dir     string
	account account
	janitor *exec.Cmd
	leash   io.Closer
}

// newSandbox takes the shell command that stops the server, and its arguments.
func newSandbox(stop string, args ...string) (*sandbox, error) {
	account, err := serverAccount()
	if err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp("", "userkit-pgtest-")
	if err != nil {
		return nil, err
	}
	s := &sandbox{dir: dir, account: account}
	s.janitor = s.command("sh", append([]string{"-c", "read -r line; " + stop + `; cd / && rm -rf "$0"`, dir}, args...)...)
	if err = account.own(dir); err == nil {
		s.leash, err = s.janitor.StdinPipe()
	}
	if err == nil {
		err = s.janitor.Start()
	}
	if err != nil {
		return nil, errors.Join(err, os.Remove(dir))
	}
	return s, nil
}

func (s *sandbox) remove() error { return errors.Join(s.leash.Close(), s.janitor.Wait()) }

func (s *sandbox) command(program string, args ...string) *exec.Cmd {
	cmd := exec.Command(program, args...)
	cmd.Dir = s.dir
	cmd.Env = []string{"PATH=" + os.Getenv("PATH"), "LC_ALL=C"} // no PGPORT or PGDATA of the developer's
	cmd.SysProcAttr = s.account.attributes()
	return cmd
}

func (s *sandbox) run(program string, args ...string) error {
	if output, err := s.command(program, args...).CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w\n%s%s", program, err, output, logOf(s.dir))
	}
	return nil
}

func (s *sandbox) write(name, content string) error {
	path := filepath.Join(s.dir, name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		return err
	}
	return s.account.own(path)
}
