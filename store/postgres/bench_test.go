package postgres_test

import (
	"flag"
	"testing"

	"github.com/userkit/userkit/internal/pgtest"
	"github.com/userkit/userkit/store/internal/sqltest"
)

var benchURL = flag.String("url", "", "keep BenchmarkCalls' users in the database at this `URL`, for the next run")

func BenchmarkImport(b *testing.B) {
	sqltest.BenchmarkImport(b, func() sqltest.Store { return open(b, pgtest.URL(b)) })
}

func BenchmarkCalls(b *testing.B) {
	url := *benchURL
	if url == "" {
		url = pgtest.URL(b)
	}
	sqltest.BenchmarkCalls(b, open(b, url))
}
