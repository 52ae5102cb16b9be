package passhash_test

import (
	"errors"
	"strings"
	"testing"

	"golang.org/x/crypto/bcrypt"

	"github.com/userkit/userkit/internal/hashtest"
	"github.com/userkit/userkit/users/internal/passhash"
)

var (
	vectors     = hashtest.Vectors
	ascii, long = vectors[0].Password, vectors[2].Password
	cheap       = passhash.Cost{MemoryKiB: 64, Time: 1, Threads: 1}
)

func wantVerify(t *testing.T, hash, password string, want bool) {
	t.Helper()
	if got, err := passhash.Verify(hash, password); got != want || err != nil {
		t.Errorf("Verify(%q, %q) = %t, %v", hash, password, got, err)
	}
}

func TestHashesOfRealToolsVerify(t *testing.T) {
	for _, v := range vectors {
		t.Run(v.MadeBy, func(t *testing.T) {
			wantVerify(t, v.Hash, v.Password, true)
			wantVerify(t, v.Hash, v.Password+"x", false)
		})
	}
}

func TestOtherPrefixesOfTheSameScheme(t *testing.T) {
	wantVerify(t, "$H$"+vectors[0].Hash[3:], ascii, true)
	wantVerify(t, "$2a$"+vectors[3].Hash[4:], ascii, true)
	wantVerify(t, "$2b$"+vectors[3].Hash[4:], ascii, true)
}

func TestBcryptReadsOnlyTheStartOfALongPassword(t *testing.T) {
	hash, err := bcrypt.GenerateFromPassword([]byte(long[:72]), bcrypt.MinCost)
	if err != nil {
		t.Fatal(err)
	}
	wantVerify(t, string(hash), long, true)
	wantVerify(t, string(hash), long[:71], false)
}

func TestHashIsSaltedAndKnowsItsCost(t *testing.T) {
	hash := passhash.Hash(long, cheap)
	if !strings.HasPrefix(hash, "$argon2id$v=19$m=64,t=1,p=1$") || hash == passhash.Hash(long, cheap) {
		t.Errorf("got %s", hash)
	}
	wantVerify(t, hash, long, true)
	wantVerify(t, hash, long[:len(long)-1], false)
	wantVerify(t, strings.Replace(hash, "t=1,p=1", "p=1,t=1", 1), long, true)

	if !passhash.Current(hash, cheap) {
		t.Error("a fresh hash is not current")
	}
	for _, old := range []string{
		"", vectors[0].Hash, strings.Replace(hash, "argon2id", "argon2i", 1),
		strings.Replace(hash, "m=64", "m=128", 1), strings.Replace(hash, "t=1", "t=2", 1), strings.Replace(hash, "p=1", "p=2", 1),
	} {
		if passhash.Current(old, cheap) {
			t.Errorf("%q counts as current", old)
		}
	}
}

func TestRefusals(t *testing.T) {
	argon2 := func(cost string) string { return "$argon2id$v=19$" + cost + "$c2FsdHNhbHQ$" + strings.Repeat("A", 43) }
	django := func(iterations string) string {
		return "pbkdf2_sha256$" + iterations + "$salt$" + strings.Repeat("A", 43) + "="
	}
	for want, hashes := range map[string][]string{
		"unknown format": {"", "hunter22", "5f4dcc3b5aa765d61d8327deb882cf99", "$9$salt$hash", "$argon2d$v=19$", "$2x$10$", "{XYZ}abc=", "{CRYPT}abJnggxhB/yWI"},
		"too costly": {
			argon2("m=4194304,t=1,p=1"), argon2("m=262144,t=9,p=1"), argon2("m=8,t=100000,p=1"), argon2("m=65536,t=1,p=257"),
			"$2y$31$" + vectors[3].Hash[7:], "$wp$2y$16$" + vectors[3].Hash[7:], "$P$S" + vectors[0].Hash[4:], django("4000000000"),
		},
		"damaged": {
			argon2("m=64,t=0,p=1"), argon2("m=64,t=1,p=0"), argon2("m=64,t=1,t=1"), argon2("m=64,t=-1,p=1"), argon2("m=64,t=1"),
			strings.Replace(argon2("m=64,t=1,p=1"), "v=19", "v=16", 1), "$argon2id$v=19$m=64,t=1,p=1$c2FsdHNhbHQ$",
			"$2y$03$" + vectors[3].Hash[7:], "$2y$+9$" + vectors[3].Hash[7:], "$P$!" + vectors[0].Hash[4:],
			django("0"), django("x"), "pbkdf2_sha256$1$salt$", "{SSHA}", "{SSHA}AAAA", "$1$salt$hash", "{SHA}abc=",
		},
	} {
		for _, hash := range hashes {
			err := check(hash)
			if err == nil || !strings.Contains(err.Error(), want) || errors.Is(err, passhash.ErrUnknown) != (want == "unknown format") {
				t.Errorf("Inspect(%q) = %v, want %q", hash, err, want)
			}
			if ok, err := passhash.Verify(hash, ""); ok || err == nil {
				t.Errorf("Verify(%q) = %t, %v", hash, ok, err)
			}
		}
	}
}

func TestAHashCutShortIsRefused(t *testing.T) {
	for _, v := range vectors {
		if err := check(v.Hash[:len(v.Hash)-1]); err == nil {
			t.Errorf("%s passes without its last character", v.Hash)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, v := range vectors {
		f.Add(v.Hash)
	}
	for _, v := range hashtest.Schemes {
		f.Add(v.Hash)
	}
	f.Add(passhash.Hash(ascii, cheap))
	f.Add("$2y$04$" + vectors[3].Hash[7:])
	f.Add("$P$5" + vectors[0].Hash[4:])
	quick := []string{"{SS", "{SHA", "sha", "md5", "$1$", "$apr1$", "$5$iu", "$6$salt", "$y$j7", "$S$5", "$pbkdf2$1$", "$scrypt$ln=1,", "AAA", "$P$5", "$H$5", "$2y$04$", "$wp$2y$04$", "$argon2id$v=19$m=64,", "pbkdf2_sha256$1$"}
	f.Fuzz(func(t *testing.T, hash string) {
		if err := check(hash); err != nil {
			if len(hash) > 40 && strings.Contains(err.Error(), hash) && !errors.Is(err, passhash.ErrUnknown) {
				t.Fatalf("the error quotes the hash: %v", err)
			}
			return
		}
		for _, prefix := range quick {
			if strings.HasPrefix(hash, prefix) {
				wantVerify(t, hash, "no seed has this password", false)
			}
		}
	})
}

func check(hash string) error {
	_, err := passhash.Inspect(hash)
	return err
}
