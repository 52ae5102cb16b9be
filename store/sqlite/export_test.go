package sqlite

import (
	"database/sql"

	"github.com/userkit/userkit/store/internal/sqlstore"
)

func BackendOf(s *Store) sqlstore.Backend { return s.backend }

func PoolsOf(s *Store) (readers, views, writer *sql.DB) {
	return s.backend.readers, s.backend.views, s.backend.writer
}
