package postgres

import "github.com/userkit/userkit/store/internal/sqlstore"

func BackendOf(s *Store) sqlstore.Backend { return s.backend }
