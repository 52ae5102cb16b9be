package sqlite_test

import (
	"cmp"
	"flag"
	"testing"

	"github.com/userkit/userkit/store/internal/sqltest"
)

var benchFile = flag.String("file", "", "keep BenchmarkCalls' database at this `path`, for the next run")

func BenchmarkImport(b *testing.B) {
	sqltest.BenchmarkImport(b, func() sqltest.Store { return open(b, newPath(b)) })
}

func BenchmarkCalls(b *testing.B) {
	sqltest.BenchmarkCalls(b, open(b, cmp.Or(*benchFile, newPath(b))))
}
