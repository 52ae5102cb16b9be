package hasher

import (
	"testing"

	"github.com/userkit/userkit/users/internal/passhash"
	"github.com/userkit/userkit/users/internal/work"
)

func newCheap(passes uint32) *Hasher {
	plain := Scheme{Prefix: "plain:", Verify: func(hash, password string) bool { return hash == "plain:"+password }}
	return New(work.NewLimiter(1, 1, nil), passhash.Cost{MemoryKiB: 8, Time: passes, Threads: 1}, []Scheme{plain})
}

func TestVerifyReplacesOutdatedHashes(t *testing.T) {
	hashes, err := newCheap(1).HashAll(t.Context(), []string{"zoe\u0308"})
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		passes         uint32
		hash, password string
		ok, replaced   bool
	}{
		{1, hashes[0], "zoë", true, false},
		{1, hashes[0], "zoe\u0308", true, false},
		{1, hashes[0], "zoe", false, false},
		{2, hashes[0], "zoë", true, true},
		{1, "plain:zoë", "zoë", true, true},
		{1, "", "", false, false},
	} {
		ok, newHash, err := newCheap(c.passes).Verify(t.Context(), c.hash, c.password)
		if err != nil || ok != c.ok || (newHash != "") != c.replaced {
			t.Errorf("%+v: got %v, %q, %v", c, ok, newHash, err)
		}
	}
}
