package common

import (
	"math/rand/v2"
	"strings"
	"testing"
)

func TestPadded(t *testing.T) {
	for _, c := range []struct {
		at8, at15 bool
		passwords string
	}{
		{true, true, `passwordpassword|aaaaaaaaaaaaaaa|abababababababab|abcabcabcabcabca|123456789012345|abcdefghijklmnop|
			zyxwvutsrqponmlk|qwertyuiopasdfgh|1qaz2wsx3edc4rfv|aaaaaaaabbbbbbbb|iloveyouiloveyouilove|абвгдежзийклмноп|
			密密密密密密密密密密密密密密密|               |annsmithannsmith`},
		{false, true, `password password|passwordpassword1!|password123456789|baseballfootball|secretsecretsecret|
			mydognamemydogname|hello hello hello|1111222233334444|annsmith1234567|abcdefg12345678|aaaaaaaaaaaa-x9!`},
		{false, false, `correct horse battery staple|quiet-river-stone-9|moss-on-granite|sunshine over hills|purple elephant|
			my password is long|princess elephant sunshine|to be or not to be|mississippi banana|k9x2-pq7m-zz41-a|
			今日は天気がいいので散歩に行きます`},
	} {
		for password := range strings.SplitSeq(c.passwords, "|") {
			password = strings.TrimLeft(password, "\n\t")
			if at8, at15 := Padded(password, 8, "annsmith"), Padded(password, 15, "annsmith"); at8 != c.at8 || at15 != c.at15 {
				t.Errorf("%q: refused %t with a least length of 8, and %t with 15", password, at8, at15)
			}
		}
	}
}

func TestRandomPasswordsPass(t *testing.T) {
	const alphabet = "abcdefghijklmnopqrstuvwxyz234567"
	random := rand.New(rand.NewPCG(1, 2))
	for _, length := range []int{8, 15, 26} {
		for range 500 {
			password := make([]byte, length)
			for i := range password {
				password[i] = alphabet[random.IntN(len(alphabet))]
			}
			if Padded(string(password), length) {
				t.Errorf("%s is refused", password)
			}
		}
	}
}

func BenchmarkPaddedAtItsLongest(b *testing.B) {
	password := strings.Repeat("the quick brown fox jumps over a lazy dog, and then a wizard's job is to vex chumps; ", 2)[:longestExamined]
	for b.Loop() {
		Padded(password, 15)
	}
}
