//go:build !unix

package pgtest

import "syscall"

type account struct{}

func serverAccount() (account, error) {
	return account{}, missingError("servers are started on Unix only; most tests can use USERKIT_TEST_POSTGRES=postgres://...")
}

func (account) own(string) error { return nil }

func (account) attributes() *syscall.SysProcAttr { return nil }
