package tokens

import (
	"regexp"
	"testing"
)

func TestTokens(t *testing.T) {
	token := New("x_")
	if !regexp.MustCompile(`^x_[a-z2-7]{52}$`).MatchString(token) || token == New("x_") {
		t.Errorf("New gave %q", token)
	}
	// Stored keys and the IDs that clients hold depend on these two.
	if got := Key("abc"); got != "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad" {
		t.Errorf("Key gave %s", got)
	}
	if id := PublicID("a"); id != PublicID("a") || id == PublicID("b") || id.Version() != 4 {
		t.Errorf("PublicID gave %s", id)
	}
}
