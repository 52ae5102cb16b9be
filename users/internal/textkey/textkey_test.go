package textkey

import (
	"strings"
	"testing"
)

func TestKeys(t *testing.T) {
	for _, c := range []struct{ got, want string }{
		{Login(" Ann "), "ann"},
		{Login("ＡＮＮ"), "ann"},
		{Login("Zoe\u0308"), Login("ZOË")},
		{Unaccented(Login("Zoë")), "zoe"},
		{Fold("Łukasz Ørsted"), "lukasz orsted"},
		{Fold("がく"), "がく"},
		{Storable("a\x00b\xff"), "a\ufffdb\ufffd"},
		{Cut("aé", 2), "a"},
		{Slug(" Zoë  O'Neil. jr "), "zoe-oneil-jr"},
		{NumberedSlug(strings.Repeat("é", 50), "12"), strings.Repeat("é", 47) + "-12"},
	} {
		if c.got != c.want {
			t.Errorf("got %q, want %q", c.got, c.want)
		}
	}
	if Login("zoe") == Login("zoë") {
		t.Error("accents should tell logins apart")
	}
}
