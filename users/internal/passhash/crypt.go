package passhash

import (
	"bytes"
	"crypto/md5"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/hex"
	"strings"

	"github.com/go-crypt/x/crypt"
	"github.com/go-crypt/x/yescrypt"
)

const (
	maxPHPassCost     = 20
	maxSHACryptRounds = 1_000_000

	// Each round of these schemes hashes the password again, so its length is part
	// of the cost. Drupal and libxcrypt have the same limit.
	maxCryptPasswordBytes = 512

	cryptAlphabet = "./0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"
)

// parsePHPass reads phpass, and Drupal 7's variant of it on SHA-512.
func parsePHPass(hash string) (verifier, error) {
	scheme, digest, length, longest := "phpass", md5.New, 34, 4096
	if hash[1] == 'S' {
		scheme, digest, length, longest = "Drupal", sha512.New, 55, maxCryptPasswordBytes
	}
	if len(hash) != length || !isCryptText(hash[12:]) {
		return verifier{}, malformed(scheme, "it must have a cost, a salt and a key, and not be cut short")
	}
	cost, salt, want := strings.IndexByte(cryptAlphabet, hash[3]), hash[4:12], hash[12:]
	if cost < 7 {
		return verifier{}, malformed(scheme, "the cost must be at least 7")
	}
	if cost > maxPHPassCost {
		return verifier{}, tooCostly(scheme, "2^%d rounds", maxPHPassCost)
	}
	return verifier{weak: scheme == "phpass", matches: func(password string) bool {
		if len(password) > longest {
			return false
		}
		h, key, sum := digest(), []byte(password), []byte(salt)
		for range 1<<cost + 1 {
			h.Reset()
			h.Write(sum)
			h.Write(key)
			sum = h.Sum(sum[:0])
		}
		return equal(cryptBase64(sum)[:len(want)], []byte(want))
	}}, nil
}

// parseUpdatedDrupal reads what Drupal 7 made of Drupal 6's MD5 digests.
func parseUpdatedDrupal(hash string) (verifier, error) {
	inner, err := parsePHPass(hash)
	return verifier{weak: inner.weak, matches: func(password string) bool {
		sum := md5.Sum([]byte(password))
		return inner.matches(hex.EncodeToString(sum[:]))
	}}, err
}

// cryptBase64 writes six bits a character, the lowest bits first.
func cryptBase64(data []byte) []byte {
	var text []byte
	var pending, bits uint
	for _, b := range data {
		pending |= uint(b) << bits
		for bits += 8; bits >= 6; bits -= 6 {
			text = append(text, cryptAlphabet[pending&63])
			pending >>= 6
		}
	}
	if bits > 0 {
		text = append(text, cryptAlphabet[pending])
	}
	return text
}

// parseMD5Crypt reads $1$SALT$KEY and Apache's $apr1$SALT$KEY.
func parseMD5Crypt(hash string) (verifier, error) {
	parts := strings.Split(hash, "$")
	if len(parts) != 4 || len(parts[2]) > 8 || len(parts[3]) != 22 || !isCryptText(parts[3]) {
		return verifier{}, malformed("md5-crypt", "it must have a salt and a key of 22 characters")
	}
	return verifier{weak: true, matches: func(password string) bool {
		return len(password) <= maxCryptPasswordBytes && equal(md5Crypt("$"+parts[1]+"$", []byte(password), []byte(parts[2])), []byte(parts[3]))
	}}, nil
}

// md5Crypt is written out here because the library's has $1$ built in as its
// prefix, which is hashed too.
func md5Crypt(prefix string, password, salt []byte) []byte {
	digest := func(parts ...[]byte) []byte {
		sum := md5.Sum(bytes.Join(parts, nil))
		return sum[:]
	}
	filler := bytes.Repeat(digest(password, salt, password), len(password)/md5.Size+1)[:len(password)]
	for n := len(password); n > 0; n >>= 1 {
		if n&1 == 1 {
			filler = append(filler, 0)
		} else {
			filler = append(filler, password[0])
		}
	}
	sum := digest(password, []byte(prefix), salt, filler)
	for round := range 1000 {
		parts := [][]byte{sum, salt, password, password}
		if round%2 == 1 {
			parts[0], parts[3] = password, sum
		}
		if round%3 == 0 {
			parts[1] = nil
		}
		if round%7 == 0 {
			parts[2] = nil
		}
		sum = digest(parts...)
	}
	shuffled := make([]byte, 0, md5.Size)
	for _, i := range [...]int{12, 6, 0, 13, 7, 1, 14, 8, 2, 15, 9, 3, 5, 10, 4, 11} {
		shuffled = append(shuffled, sum[i])
	}
	return cryptBase64(shuffled)
}

// parseSHACrypt reads $5$ and $6$, then an optional rounds=N$, then SALT$KEY.
func parseSHACrypt(hash string) (verifier, error) {
	scheme, digest, length := "sha256-crypt", sha256.New, 43
	if hash[1] == '6' {
		scheme, digest, length = "sha512-crypt", sha512.New, 86
	}
	parts, rounds := strings.Split(hash[3:], "$"), uint64(5000)
	if digits, given := strings.CutPrefix(parts[0], "rounds="); given {
		parts, rounds = parts[1:], count(digits)
	}
	if len(parts) != 2 || rounds < 1000 || len(parts[0]) > 16 || len(parts[1]) != length || !isCryptText(parts[1]) {
		return verifier{}, malformed(scheme, "it must have at least 1000 rounds, a salt and a whole key")
	}
	if rounds > maxSHACryptRounds {
		return verifier{}, tooCostly(scheme, "%d rounds", maxSHACryptRounds)
	}
	return verifier{matches: func(password string) bool {
		return len(password) <= maxCryptPasswordBytes &&
			equal(crypt.KeySHACrypt(digest, []byte(password), []byte(parts[0]), int(rounds)), []byte(parts[1]))
	}}, nil
}

// parseYescrypt reads $y$jNR$SALT$KEY, which current Linux systems write.
func parseYescrypt(hash string) (verifier, error) {
	parts := strings.Split(hash, "$")
	if len(parts) != 5 || len(parts[2]) != 3 || parts[2][0] != 'j' || len(parts[4]) != 43 ||
		!isCryptText(parts[2]+parts[3]+parts[4]) || yescrypt.Decode64([]byte(parts[3])) == nil {
		return verifier{}, malformed("yescrypt", "it must have a cost that starts with j, a salt and a key of 43 characters")
	}
	logN, r := strings.IndexByte(cryptAlphabet, parts[2][1])+1, strings.IndexByte(cryptAlphabet, parts[2][2])+1
	if logN < 10 {
		return verifier{}, malformed("yescrypt", "its cost is below the least")
	}
	if logN > 18 || r > 32 || 128*r<<logN > maxScryptMemory {
		return verifier{}, tooCostly("yescrypt", "%d MiB", maxScryptMemory>>20)
	}
	return verifier{matches: func(password string) bool {
		again, err := yescrypt.Hash([]byte(password), []byte(hash))
		return err == nil && equal(again, []byte(hash))
	}}, nil
}
