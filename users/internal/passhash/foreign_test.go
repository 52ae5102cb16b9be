package passhash_test

import (
	"strings"
	"testing"

	"golang.org/x/crypto/bcrypt"

	"github.com/userkit/userkit/internal/hashtest"
	"github.com/userkit/userkit/users/internal/passhash"
)

func TestEverySchemeVerifies(t *testing.T) {
	for _, v := range hashtest.Schemes {
		t.Run(v.Scheme, func(t *testing.T) {
			wantVerify(t, v.Hash, v.Password, true)
			wantVerify(t, v.Hash, "x"+v.Password, false)
			if weak, err := passhash.Inspect(v.Hash); weak != v.Weak || err != nil {
				t.Errorf("Inspect = %t, %v", weak, err)
			}
			if cut := strings.TrimRight(v.Hash, "="); check(cut[:len(cut)-1]) == nil {
				t.Error("it passes without its last character")
			}
		})
	}
}

func TestEverySchemeHasACeiling(t *testing.T) {
	const salt = "c2FsdHNhbHQ"
	key, hex := strings.Repeat("A", 43), strings.Repeat("ab", 32)
	for _, hash := range []string{
		"$pbkdf2-sha256$i=5000001,l=32$" + salt + "$" + key,
		"$pbkdf2$2500001$" + salt + "$" + key, // two blocks
		"{PBKDF2-SHA512}9999999999$" + salt + "$" + key,
		"pbkdf2:sha256:18446744073709551615$salt$" + hex,
		"AQAAAAH/////AAAAEAABAgMEBQYHCAkKCwwNDg+yWU7rLgUwPZb1Itsmra7cbxw2EFpwpVFIEtP+JIuUEw==",
		"$scrypt$ln=19,r=8,p=1$" + salt + "$" + key,
		"$scrypt$ln=63,r=8,p=1$" + salt + "$" + key,
		"$scrypt$ln=1,r=99999,p=99999$" + salt + "$" + key,
		"scrypt$1048576$salt$8$1$" + key,
		"scrypt:131072:8:9$salt$" + hex,
		"{scrypt}$140801$" + salt + "$" + key,
		"$firescrypt$ln=22,r=8,p=1$" + salt + "$" + key + "$Bw==$" + key,
		"$5$rounds=1000001$salt$" + key,
		"{CRYPT}$6$rounds=999999999$salt$" + key + key,
		"$y$jFT$saltsalt$" + key,
		"$S$Z" + strings.Repeat("a", 51),
		"bcrypt_sha256$$2b$16$" + strings.Repeat("a", 53),
		"$bcrypt-sha256$v=2,t=2b,r=16$" + strings.Repeat("a", 22) + "$" + strings.Repeat("a", 31),
	} {
		if err := check(hash); err == nil || !strings.Contains(err.Error(), "too costly") {
			t.Errorf("Inspect(%q) = %v", hash, err)
		}
	}
}

func TestASlipAfterByte72NeverLocksOutTheOwner(t *testing.T) {
	bcryptOf := func(password string) string {
		hash, err := bcrypt.GenerateFromPassword([]byte(password), bcrypt.MinCost)
		if err != nil {
			t.Fatal(err)
		}
		return string(hash)
	}
	old, dearer := bcryptOf(long[:72]), passhash.Cost{MemoryKiB: 128, Time: 1, Threads: 1}
	for _, label := range []string{"", "{bcrypt}", "bcrypt$"} {
		for _, typed := range []string{long, long[:72], long[:72] + "slip"} {
			hash := passhash.Rehash(label+old, typed, cheap)
			if !passhash.Current(hash, cheap) {
				t.Errorf("%s is not current", hash)
			}
			wantVerify(t, hash, long, true)
			wantVerify(t, hash, long[:71], false)
			wantVerify(t, passhash.Rehash(hash, long[:72]+"another slip", dearer), long, true)
		}
	}

	// Where the old hash covered the whole password, the new one does too.
	wantVerify(t, passhash.Rehash(vectors[7].Hash, long, cheap), long[:72], false)
	wantVerify(t, passhash.Rehash(bcryptOf(long[:71]), long[:71], cheap), long, false)
	wantVerify(t, bcryptOf("pass"), "pass\x00pass", false)
}

func TestRehashStoresNFC(t *testing.T) {
	wantVerify(t, passhash.Rehash(vectors[0].Hash, "Zoe\u0308", cheap), "Zo\u00eb", true)
}
