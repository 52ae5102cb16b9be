package seal_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/userkit/userkit/users/internal/seal"
)

const (
	oldKey = "+/+/AwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8="
	newKey = "ICEiIyQlJicoKSorLC0uLzAxMjM0NTY3ODk6Ozw9Pj8="
)

func keys(t *testing.T, texts ...string) seal.Keys {
	t.Helper()
	k, err := seal.New(texts)
	if err != nil {
		t.Fatal(err)
	}
	return k
}

func sealed(t *testing.T, k seal.Keys) string {
	t.Helper()
	text, err := k.Seal("the seed", "totp", 7)
	if err != nil {
		t.Fatal(err)
	}
	return text
}

func TestTheFirstKeySealsAndAllOpen(t *testing.T) {
	before, during, after := keys(t, oldKey), keys(t, newKey, oldKey), keys(t, newKey)
	for name, c := range map[string]struct {
		sealer, opener seal.Keys
		stale          bool
		err            error
	}{
		"the same key":       {before, before, false, nil},
		"another spelling":   {before, keys(t, " -_-_"+strings.TrimRight(oldKey[4:], "=")+"\n"), false, nil},
		"an older key":       {before, during, true, nil},
		"sealed again":       {during, after, false, nil},
		"a key that is gone": {before, after, false, seal.ErrWrongKey},
		"the same token":     {seal.Under("a token"), seal.Under("a token"), false, nil},
		"another token":      {seal.Under("a token"), seal.Under("another"), false, seal.ErrWrongKey},
		"no key":             {before, seal.Keys{}, false, seal.ErrNoKey},
	} {
		secret, stale, err := c.opener.Open(sealed(t, c.sealer), "totp", 7)
		if !errors.Is(err, c.err) || stale != c.stale || (secret == "the seed") != (c.err == nil) {
			t.Errorf("%s: got %q, stale %v, %v", name, secret, stale, err)
		}
	}
	if _, err := keys(t).Seal("the seed", "totp", 7); !errors.Is(err, seal.ErrNoKey) {
		t.Errorf("sealing with no key: got %v", err)
	}
}

func TestAValueOpensOnlyWholeAndInItsPlace(t *testing.T) {
	k := keys(t, oldKey)
	text := sealed(t, k)
	if text == sealed(t, k) {
		t.Error("sealing twice gave the same text")
	}
	refused := func(text, purpose string, userID int64) {
		t.Helper()
		if _, _, err := k.Open(text, purpose, userID); !errors.Is(err, seal.ErrWrongKey) {
			t.Errorf("%q for %s of user %d: got %v", text, purpose, userID, err)
		}
	}
	refused(text, "totp", 8)
	refused(text, "other", 7)
	for i := range text {
		refused(text[:i], "totp", 7)
		refused(text[:i]+string(text[i]^1)+text[i+1:], "totp", 7)
	}
}

func TestTheStoredFormatKeepsOpening(t *testing.T) {
	const stored = "sealed1.jwKEcOFYLMdMnrNpxy5TLC_iTR4JpX22T-Hihbz-WV0SvhCK"
	if secret, _, err := keys(t, oldKey).Open(stored, "totp", 7); secret != "the seed" {
		t.Errorf("got %q, %v", secret, err)
	}
}

func TestAFaultyKeyIsNamedButNotShown(t *testing.T) {
	for _, text := range []string{"", "correct horse battery staple", newKey[:40], "AAAA" + newKey, strings.Repeat("ab", 32)} {
		_, err := seal.New([]string{oldKey, text})
		if err == nil || !strings.Contains(err.Error(), "key 2 ") || text != "" && strings.Contains(err.Error(), text) {
			t.Errorf("%q: got %v", text, err)
		}
	}
}
