package sqlite

import (
	"database/sql"

	"github.com/userkit/userkit/store/internal/sqlstore"
)

func BackendOf(s *Store) sqlstore.Backend { return s.backend }

func WriterOf(s *Store) *sql.DB { return s.backend.writer }

func ReadersOf(s *Store, mode sqlstore.ReadMode) *sql.DB { return s.backend.readers[mode] }
