package sqlite

import (
	"errors"
	"runtime/debug"
)

// errMappedFile stands for a read of the mapped file that the system couldn't serve,
// because the disk has failed or the file was cut short.
var errMappedFile = errors.New("reading the mapped file failed")

// guard makes a call into SQLite. If the connection maps the file, a fault in it
// comes back as an error, where the signal would otherwise end the process.
//
// SQLite was then stopped in mid-step, and even closing the connection could
// corrupt memory. So it is never called again, and stays open until the process ends.
func (c *preparingConn) guard(call func() error) (err error) {
	if !c.mapped {
		return call()
	}
	if c.faulted {
		return errMappedFile
	}
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		cause := recover()
		if _, isFault := cause.(interface{ Addr() uintptr }); isFault {
			c.faulted, err = true, errMappedFile
		} else if cause != nil {
			panic(cause)
		}
	}()
	return call()
}

// IsValid keeps a connection that has met a fault from returning to its pool.
func (c *preparingConn) IsValid() bool { return !c.faulted && c.driverConn.IsValid() }
