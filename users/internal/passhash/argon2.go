package passhash

import (
	"crypto/rand"
	"encoding/base64"
	"fmt"
	"strconv"
	"strings"

	"golang.org/x/crypto/argon2"
)

const (
	saltBytes = 16
	keyBytes  = 32

	maxArgon2MemoryKiB = 256 << 10
	maxArgon2WorkKiB   = 2 << 20 // memory times passes: a second or two
	maxArgon2Passes    = 256
	maxArgon2Threads   = 64
)

// A Cost is what one argon2 hash takes.
type Cost struct {
	MemoryKiB, Time uint32
	Threads         uint8
}

// Check returns an error if [Verify] would refuse a hash made at this cost.
func (c Cost) Check() error {
	switch {
	case c.Time < 1 || c.Threads < 1 || c.MemoryKiB < 8*uint32(c.Threads):
		return malformed("argon2", "it needs a pass, a thread, and 8 KiB for each thread")
	case c.MemoryKiB > maxArgon2MemoryKiB:
		return tooCostly("argon2", "%d MiB", maxArgon2MemoryKiB>>10)
	case c.Time > maxArgon2Passes || uint64(c.MemoryKiB)*uint64(c.Time) > maxArgon2WorkKiB:
		return tooCostly("argon2", "%d passes, over %d MiB in all", maxArgon2Passes, maxArgon2WorkKiB>>10)
	case c.Threads > maxArgon2Threads:
		return tooCostly("argon2", "%d threads", maxArgon2Threads)
	}
	return nil
}

// Hash returns the password's argon2id hash, with a fresh salt, as a PHC
// string. The cost must have passed [Cost.Check].
func Hash(password string, c Cost) string { return hashWith(password, c, "") }

// truncateParameter ends the cost of a hash that, like the bcrypt hash that it
// replaced, covers only the first 72 bytes of the password. See [Rehash].
const truncateParameter = ",trunc=72"

func hashWith(password string, c Cost, parameter string) string {
	salt := make([]byte, saltBytes)
	_, _ = rand.Read(salt) // it never fails
	key := argon2.IDKey([]byte(password), salt, c.Time, c.MemoryKiB, c.Threads, keyBytes)
	return fmt.Sprintf("$argon2id$v=%d$m=%d,t=%d,p=%d%s$%s$%s", argon2.Version, c.MemoryKiB, c.Time, c.Threads, parameter,
		base64.RawStdEncoding.EncodeToString(salt), base64.RawStdEncoding.EncodeToString(key))
}

// Current reports whether hash is argon2id at exactly the given cost.
func Current(hash string, c Cost) bool {
	if !strings.HasPrefix(hash, "$argon2id$") {
		return false
	}
	parsed, err := parseArgon2(hash)
	return err == nil && parsed.cost == c
}

type argon2Hash struct {
	variant   string
	cost      Cost
	salt, key []byte
	truncate  bool
}

func parseArgon2Verifier(hash string) (verifier, error) {
	parsed, err := parseArgon2(hash)
	return verifier{matches: parsed.matches, truncate: parsed.truncate}, err
}

func parseArgon2(hash string) (argon2Hash, error) {
	parts := strings.Split(hash, "$")
	if len(parts) != 6 || parts[2] != "v=19" {
		return argon2Hash{}, malformed("argon2", "it must have the version v=19, a cost, a salt and a key")
	}
	costText, truncate := strings.CutSuffix(parts[3], truncateParameter)
	cost, err := parseArgon2Cost(costText)
	if err != nil {
		return argon2Hash{}, err
	}
	salt, err := base64.RawStdEncoding.DecodeString(parts[4])
	if err != nil || len(salt) < 8 || len(salt) > maxSaltBytes {
		return argon2Hash{}, malformed("argon2", "the salt must be 8 to 128 bytes in base64")
	}
	key, err := base64.RawStdEncoding.DecodeString(parts[5])
	if err != nil || !isKey(key) {
		return argon2Hash{}, malformed("argon2", "the key must be 16 to 128 bytes in base64, and not cut short")
	}
	return argon2Hash{variant: parts[1], cost: cost, salt: salt, key: key, truncate: truncate}, nil
}

// parseArgon2Cost takes the parameters in any order, as libraries differ.
func parseArgon2Cost(text string) (Cost, error) {
	damaged := malformed("argon2", "the cost must be three numbers, named m, t and p")
	parameters := strings.Split(text, ",")
	if len(parameters) != 3 {
		return Cost{}, damaged
	}
	var cost Cost
	for _, parameter := range parameters {
		name, digits, _ := strings.Cut(parameter, "=")
		n, err := strconv.ParseUint(digits, 10, 32)
		switch {
		case err != nil:
			return Cost{}, damaged
		case name == "m":
			cost.MemoryKiB = uint32(n)
		case name == "t":
			cost.Time = uint32(n)
		case name == "p":
			cost.Threads = uint8(min(n, maxArgon2Threads+1))
		default:
			return Cost{}, damaged
		}
	}
	return cost, cost.Check()
}

func (h argon2Hash) matches(password string) bool {
	derive := argon2.IDKey
	if h.variant == "argon2i" {
		derive = argon2.Key
	}
	key := derive([]byte(password), h.salt, h.cost.Time, h.cost.MemoryKiB, h.cost.Threads, uint32(len(h.key)))
	return equal(key, h.key)
}
