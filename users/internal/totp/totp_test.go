package totp_test

import (
	"encoding/base32"
	"net/url"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/userkit/userkit/users/internal/totp"
)

func parse(t *testing.T, text string) totp.Key {
	t.Helper()
	key, err := totp.Parse(text)
	if err != nil {
		t.Fatalf("Parse(%q): %v", text, err)
	}
	return key
}

// rfcSeed is the seed of RFC 6238, appendix B, in base32.
func rfcSeed(length int) string {
	return base32.StdEncoding.EncodeToString([]byte(strings.Repeat("1234567890", 7)[:length]))
}

func TestCodesAreThoseOfTheRFC(t *testing.T) {
	keys := []totp.Key{
		parse(t, "otpauth://totp/?digits=8&secret="+rfcSeed(20)),
		parse(t, "otpauth://totp/?digits=8&algorithm=SHA256&secret="+rfcSeed(32)),
		parse(t, "otpauth://totp/?digits=8&algorithm=sha512&secret="+rfcSeed(64)),
	}
	for seconds, codes := range map[int64][]string{
		59:          {"94287082", "46119246", "90693936"},
		1111111109:  {"07081804", "68084774", "25091201"},
		1111111111:  {"14050471", "67062674", "99943326"},
		1234567890:  {"89005924", "91819424", "93441116"},
		2000000000:  {"69279037", "90698825", "38618901"},
		20000000000: {"65353130", "77737706", "47863826"},
	} {
		for i, want := range codes {
			if got := keys[i].Code(time.Unix(seconds, 0)); got != want {
				t.Errorf("key %d at %d: got %s, want %s", i, seconds, got, want)
			}
		}
	}
}

func TestMatchTakesOneStepEitherSideAndEachOnce(t *testing.T) {
	key, now := parse(t, rfcSeed(20)), time.Unix(1234567890, 0)
	const current = 1234567890 / 30
	for offset := int64(-3); offset <= 3; offset++ {
		code := key.Code(now.Add(time.Duration(offset) * 30 * time.Second))
		step, ok := key.Match(code, now, 0)
		if want := -1 <= offset && offset <= 1; ok != want || ok && step != current+offset {
			t.Errorf("%d steps away: got step %d, %v", offset, step, ok)
		}
		if _, ok := key.Match(code, now, current); ok != (offset == 1) {
			t.Errorf("%d steps away, after the current one was used: got %v", offset, ok)
		}
	}
}

func TestMatchReadsCodesAsTyped(t *testing.T) {
	key, now := parse(t, rfcSeed(20)), time.Unix(1234567890, 0)
	for typed, want := range map[string]bool{
		"005924": true, "005 924\r\n": true, "005-924": true, "005\u00a0924": true, "\u202a005924\u202c": true,
		"００５９２４": true, "٠٠٥٩٢٤": true, "۰۰۵۹۲۴": true, "𝟘𝟘𝟝𝟡𝟚𝟜": true,
		"": false, "5924": false, "0059240": false, "005925": false, "005x924": false, "+005924": false,
	} {
		if _, ok := key.Match(typed, now, 0); ok != want {
			t.Errorf("%q: got %v", typed, ok)
		}
	}
	if _, ok := (totp.Key{}).Match("", now, 0); ok {
		t.Error("the zero Key matched")
	}
}

func TestURINamesTheAccountAndParsesBack(t *testing.T) {
	key := totp.New()
	if len(key.Seed()) != 32 || key.Seed() == totp.New().Seed() {
		t.Fatalf("the seed %s is not 160 random bits", key.Seed())
	}
	text := key.URI("Acme: R&D", "ann+x@example.com/?#")
	uri, err := url.Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	if uri.Path != "/Acme R&D:ann+x@example.com/?#" || uri.Query().Get("issuer") != "Acme R&D" || strings.Contains(text, "+") {
		t.Errorf("got %s", text)
	}
	odd := parse(t, "otpauth://totp/x?secret=jbsw+y3dp+ehpk+3pxp&algorithm=SHA256&digits=7&period=60")
	for _, key := range []totp.Key{key, odd} {
		now := time.Unix(1234567890, 0)
		if got, want := parse(t, key.URI("", "")).Code(now), key.Code(now); got != want {
			t.Errorf("after storing, the code is %s, not %s", got, want)
		}
	}
}

func TestParseRefusesWhatCannotWork(t *testing.T) {
	const seed = "JBSWY3DPEHPK3PXP"
	for text, want := range map[string]string{
		"":                               "seed of",
		"JBSWY3DP":                       "seed of",
		seed + "18":                      "seed of",
		strings.Repeat(seed, 20):         "seed of",
		"otpauth://totp/x":               "seed of",
		"otpauth://hotp/?secret=" + seed: "otpauth://totp/",
		"https://totp/?secret=" + seed:   "otpauth://totp/",
		"otpauth://totp/?algorithm=MD5&secret=" + seed: "algorithm",
		"otpauth://totp/?digits=4&secret=" + seed:      "digits",
		"otpauth://totp/?period=0&secret=" + seed:      "period",
	} {
		if _, err := totp.Parse(text); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), seed) {
			t.Errorf("%q: got %v, want an error about %q", text, err, want)
		}
	}
}

func TestNewRecoveryCodesAreRandomAndReadBack(t *testing.T) {
	form := regexp.MustCompile(`^[0-9a-z]{4}(-[0-9a-z]{4}){5}$`)
	codes, characters := map[string]bool{}, map[rune]bool{}
	for range 200 {
		code := totp.NewRecoveryCode()
		if !form.MatchString(code) || codes[code] || totp.ReadRecoveryCode(code) != code {
			t.Fatalf("got %q", code)
		}
		codes[code] = true
		for _, r := range strings.ReplaceAll(code, "-", "") {
			characters[r] = true
		}
	}
	if len(characters) != 32 {
		t.Errorf("the codes use %d characters, not 32", len(characters))
	}
}

func TestRecoveryCodesAreReadAsTyped(t *testing.T) {
	const code = "7k2m-x9qd-01hv-trc8-ne5w-b3z1"
	for typed, want := range map[string]string{
		"7K2MX9QD01HVTRC8NE5WB3Z1":            code,
		"7k2m x9qd Olhv trc8 ne5w b3zI\r\n":   code,
		"7k2m–x9qd—01hv−trc8‐ne5w\u200b-b3z1": code,
		"７ｋ２ｍーＸ９ＱＤ－01hv-trc8-ne5w-b3z1":       code,
		"":                              "",
		"123456":                        "",
		code + "0":                      "",
		code[1:]:                        "",
		"7k2m-x9qd-01hv-t?c8-ne5w-b3z1": "",
	} {
		if got := totp.ReadRecoveryCode(typed); got != want {
			t.Errorf("%q: got %q, want %q", typed, got, want)
		}
	}
}
