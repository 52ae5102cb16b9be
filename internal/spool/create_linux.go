package spool

import (
	"os"
	"syscall"
)

// create opens a file that never has a name, if the file system has such files.
func create(dir string) (*os.File, error) {
	const tmpFile = 0x400000 | syscall.O_DIRECTORY // O_TMPFILE
	if disk, err := os.OpenFile(dir, os.O_RDWR|os.O_EXCL|tmpFile, 0o600); err == nil {
		return disk, nil
	}
	return createNamed(dir)
}
