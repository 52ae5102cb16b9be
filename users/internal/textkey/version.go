package textkey

import (
	"crypto/sha256"
	"fmt"
	"sync"
	"unicode"

	"golang.org/x/net/idna"
	"golang.org/x/text/cases"
	"golang.org/x/text/collate"
	"golang.org/x/text/unicode/norm"
)

// rules numbers the ways in which this package has made keys. Raise it with any
// change to a key. The first release's way was 1.
const rules = 2

// samples are texts at the edges of the libraries' rules. A library may correct
// such a case without moving to another version of Unicode.
var samples = []string{"ẞß@straẞe.ςΣ.example", "İıǅﬃ㎒", "Ꭰꭰᏸ", "ᾈΐ Ⴀა", "Є’ё-l·l", "が각 山𠀀", "a@xn--bcher-kva.example"}

// Version names all that the keys depend on.
var Version = sync.OnceValue(func() string {
	sum := sha256.New()
	for _, s := range samples {
		fmt.Fprintln(sum, Login(s), Fold(s), JoinedName(s), Collated(s))
	}
	return fmt.Sprintf("rules %d, unicode %s, norm %s, cases %s, idna %s, cldr %s, samples %.4x",
		rules, unicode.Version, norm.Version, cases.UnicodeVersion, idna.UnicodeVersion, collate.CLDRVersion, sum.Sum(nil))
})
