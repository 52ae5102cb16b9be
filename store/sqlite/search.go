package sqlite

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/userkit/userkit/store/internal/sqlstore"
)

const (
	// maxTrigrams is how many of a search's trigrams are looked up. Each costs a
	// walk of its users, and after a few the rest rule out hardly any more.
	maxTrigrams = 6

	// maxScanned is how many matches of a short text show it to be common.
	maxScanned = 4000
)

// Candidates asks the trigram index, or scans for texts that are too short for it.
func (s *session) Candidates(ctx context.Context, texts []string, limit int) ([]int64, bool, error) {
	texts = slices.SortedStableFunc(slices.Values(texts), func(a, b string) int {
		return cmp.Compare(utf8.RuneCountInString(b), utf8.RuneCountInString(a))
	})
	matches, arg := "SELECT rowid AS id FROM userkit_search WHERE userkit_search MATCH $1", trigramQuery(texts)
	if arg == "" {
		matches = "SELECT id FROM userkit_users INDEXED BY userkit_users_by_name WHERE search GLOB $1"
		arg, limit = glob.Anywhere(texts[0]), min(limit, maxScanned)
	}
	var n int
	var list []byte
	err := s.Query(ctx, sqlstore.Statement{
		SQL:  "SELECT count(*), json_group_array(id) FROM (" + matches + " LIMIT CAST($2 AS INTEGER))",
		Args: []any{arg, int64(limit)},
		Slow: true,
	}, sqlstore.Into(&n, &list))
	if err != nil || n == limit {
		return nil, false, err
	}
	ids := make([]int64, 0, n)
	err = json.Unmarshal(list, &ids)
	return ids, true, err
}

// trigramQuery asks for trigrams that are spread evenly over the longest texts,
// which come first. It is empty if they have none.
func trigramQuery(texts []string) string {
	texts = texts[:min(len(texts), maxTrigrams/2)]
	var terms []string
	// The shortest goes first, and leaves to the others what it can't use.
	for left, text := range slices.Backward(texts) {
		runes := []rune(text)
		last := len(runes) - 3
		for i, n := 0, min(last+1, (maxTrigrams-len(terms))/(left+1)); i < n; i++ {
			at := i * last / max(n-1, 1)
			terms = append(terms, `"`+strings.ReplaceAll(string(runes[at:at+3]), `"`, `""`)+`"`)
		}
	}
	return strings.Join(terms, " ")
}

// TextChanged keeps the trigram index in step with the table.
func (s *session) TextChanged(ctx context.Context, changes []sqlstore.TextChange) error {
	for _, change := range changes {
		if s.putOff != nil && change.ID > s.searchableUpTo {
			continue
		}
		// The old text is read, not made again: a later version of Unicode may fold it
		// differently, and an index that is told to drop what it never had is damaged.
		if change.Replaces {
			err := s.Exec(ctx, sqlstore.SQL(
				"INSERT INTO userkit_search (userkit_search, rowid, search) SELECT 'delete', id, search FROM userkit_users WHERE id = $1", change.ID))
			if err != nil {
				return err
			}
		}
		if change.New != "" {
			err := s.Exec(ctx, sqlstore.SQL("INSERT INTO userkit_search (rowid, search) VALUES ($1, $2)", change.ID, change.New))
			if err != nil {
				return err
			}
		}
	}
	return nil
}
