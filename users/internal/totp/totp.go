// Package totp makes and checks the time-based codes of authenticator apps
// (RFC 6238), and the recovery codes that stand in for a lost app.
package totp

import (
	"cmp"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"crypto/subtle"
	"encoding/base32"
	"encoding/binary"
	"errors"
	"fmt"
	"hash"
	"math"
	"net/url"
	"strconv"
	"strings"
	"time"
)

// A Key is a seed, with the settings by which codes are made from it. The zero
// Key matches no code.
type Key struct {
	seed      []byte
	algorithm string
	digits    int
	period    int // in seconds
}

// The settings that every authenticator app supports.
const (
	defaultAlgorithm = "SHA1"
	defaultDigits    = 6
	defaultPeriod    = 30
)

// New seeds have the 160 bits that RFC 4226 advises. Other systems have long
// issued seeds of 80 bits, and those must survive an import.
const (
	newSeedBytes = 20
	minSeedBytes = 10
	maxSeedBytes = 128
)

var (
	algorithms = map[string]func() hash.Hash{"SHA1": sha1.New, "SHA256": sha256.New, "SHA512": sha512.New}
	seedText   = base32.StdEncoding.WithPadding(base32.NoPadding)
)

// New returns a Key with a random seed and the usual settings: SHA-1, six
// digits and 30 seconds.
func New() Key {
	seed := make([]byte, newSeedBytes)
	_, _ = rand.Read(seed) // it never fails
	return Key{seed: seed, algorithm: defaultAlgorithm, digits: defaultDigits, period: defaultPeriod}
}

// Parse reads an otpauth URI, or a bare seed in base32, which gets the usual
// settings. Its errors read on from a field's name, and never quote the text.
func Parse(text string) (Key, error) {
	settings := url.Values{"secret": {text}}
	if strings.Contains(text, ":") {
		uri, err := url.Parse(strings.TrimSpace(text))
		if err != nil || uri.Scheme != "otpauth" || !strings.EqualFold(uri.Host, "totp") {
			return Key{}, errors.New("must be a seed in base32, or a URI that starts with otpauth://totp/")
		}
		settings = uri.Query()
	}
	seed, err := seedText.DecodeString(strings.TrimRight(strings.ToUpper(withoutSeparators(settings.Get("secret"))), "="))
	if err != nil || len(seed) < minSeedBytes || len(seed) > maxSeedBytes {
		return Key{}, fmt.Errorf("must have a seed of %d to %d bytes, in base32", minSeedBytes, maxSeedBytes)
	}
	k := Key{seed: seed, algorithm: strings.ToUpper(cmp.Or(settings.Get("algorithm"), defaultAlgorithm))}
	if algorithms[k.algorithm] == nil {
		return Key{}, errors.New("must have the algorithm SHA1, SHA256 or SHA512")
	}
	if k.digits, err = setting(settings, "digits", defaultDigits, 6, 8); err != nil {
		return Key{}, err
	}
	if k.period, err = setting(settings, "period", defaultPeriod, 10, 120); err != nil {
		return Key{}, err
	}
	return k, nil
}

func setting(settings url.Values, name string, fallback, least, most int) (int, error) {
	if !settings.Has(name) {
		return fallback, nil
	}
	n, err := strconv.Atoi(settings.Get(name))
	if err != nil || n < least || n > most {
		return 0, fmt.Errorf("must have %s from %d to %d", name, least, most)
	}
	return n, nil
}

// Seed returns the seed in base32, for people to type into their app.
func (k Key) Seed() string { return seedText.EncodeToString(k.seed) }

// URI returns the otpauth URI that apps read from a QR code. They show the
// issuer and the account as its title. With both empty, it is the form in which
// to store a Key for [Parse].
func (k Key) URI(issuer, account string) string {
	label, query := escapeName(account), "secret="+k.Seed()
	if issuer != "" {
		label = escapeName(issuer) + ":" + label
		query += "&issuer=" + escapeName(issuer)
	}
	return fmt.Sprintf("otpauth://totp/%s?%s&algorithm=%s&digits=%d&period=%d", label, query, k.algorithm, k.digits, k.period)
}

// escapeName drops colons, at which apps split the label even when they are
// escaped, and writes a space as %20, because some apps show a plus sign as it is.
func escapeName(name string) string {
	name = strings.Join(strings.Fields(strings.ReplaceAll(name, ":", " ")), " ")
	return strings.ReplaceAll(url.QueryEscape(name), "+", "%20")
}

// Code returns the code that an app shows at a time.
func (k Key) Code(at time.Time) string { return k.codeOfStep(k.step(at)) }

// Match reports whether typed is the code of the current time step, or of the
// one before or after it, and returns that step. Steps up to and including
// lastUsed never match: store the result and pass it next time, and each code
// works once. For a new Key, lastUsed is 0.
func (k Key) Match(typed string, now time.Time, lastUsed int64) (step int64, ok bool) {
	if len(k.seed) == 0 {
		return 0, false
	}
	code, current := []byte(Digits(typed)), k.step(now)
	// Two steps can have the same code. The later one wins, so that both are spent.
	for candidate := current - 1; candidate <= current+1; candidate++ {
		if subtle.ConstantTimeCompare(code, []byte(k.codeOfStep(candidate))) == 1 && candidate > lastUsed {
			step, ok = candidate, true
		}
	}
	return step, ok
}

func (k Key) step(at time.Time) int64 { return at.Unix() / int64(k.period) }

// codeOfStep is HOTP, from RFC 4226, section 5.3.
func (k Key) codeOfStep(step int64) string {
	mac := hmac.New(algorithms[k.algorithm], k.seed)
	mac.Write(binary.BigEndian.AppendUint64(nil, uint64(step)))
	sum := mac.Sum(nil)
	number := binary.BigEndian.Uint32(sum[sum[len(sum)-1]&0x0f:]) & math.MaxInt32
	return fmt.Sprintf("%0*d", k.digits, number%uint32(math.Pow10(k.digits)))
}
