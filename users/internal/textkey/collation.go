package textkey

import (
	"bytes"
	"encoding/binary"
	"slices"
	"sync"
	"unicode/utf8"

	"golang.org/x/text/collate"
	"golang.org/x/text/language"
)

// Collated returns text whose bytes sort as s does in Unicode's root collation,
// with accents but without case. It is valid UTF-8 with no NUL, and takes one
// byte for each ASCII character, where the collator's own key takes four.
func Collated(s string) string {
	table := asciiWeights()
	key := make([]byte, 0, len(s))
	if IsPlainASCII(s) {
		for i := range len(s) {
			key = append(key, table.ranks[s[i]])
		}
		return string(key)
	}
	letters, accents := weigh(s)
	for _, weight := range letters {
		key = table.append(key, weight)
	}
	// A letter without an accent has the lowest weight, so those at the end can go.
	const plain = 0x20
	for len(accents) > 0 && accents[len(accents)-1] == plain {
		accents = accents[:len(accents)-1]
	}
	if len(accents) == 0 {
		return string(key)
	}
	return string(key) + accentSeparator + string(accents)
}

var collators = sync.Pool{New: func() any { return collate.New(language.Und, collate.IgnoreCase) }}

// weigh returns the primary and the secondary weights of s. In the collator's key
// a primary one has two bytes, or three if its top bit is set, and two zeros follow
// the last. Each secondary one has two bytes.
func weigh(s string) (letters, accents []rune) {
	collator := collators.Get().(*collate.Collator)
	defer collators.Put(collator)
	key := collator.KeyFromString(new(collate.Buffer), Storable(s))
	for !bytes.HasPrefix(key, []byte{0, 0}) {
		if key[0] < 0x80 {
			letters, key = append(letters, rune(binary.BigEndian.Uint16(key))), key[2:]
		} else {
			letters, key = append(letters, rune(key[0]&0x7f)<<16|rune(binary.BigEndian.Uint16(key[1:]))), key[3:]
		}
	}
	for pair := range slices.Chunk(key[2:], 2) {
		accents = append(accents, rune(binary.BigEndian.Uint16(pair)))
	}
	return letters, accents
}

// A weightTable has the primary weights of the ASCII characters. A weight is then
// written as its place among them, which keeps keys short.
type weightTable struct {
	weights []rune              // 0, and then those of the printable characters, in order
	ranks   [utf8.RuneSelf]byte // the spelling of each such character
}

var asciiWeights = sync.OnceValue(func() *weightTable {
	table := &weightTable{weights: []rune{0}}
	var weightOf [utf8.RuneSelf]rune
	for c := ' '; c <= '~'; c++ {
		letters, _ := weigh(string(c))
		weightOf[c] = letters[0]
		table.weights = append(table.weights, letters[0])
	}
	slices.Sort(table.weights)
	table.weights = slices.Compact(table.weights)
	for c := ' '; c <= '~'; c++ {
		table.ranks[c] = table.append(nil, weightOf[c])[0]
	}
	return table
})

// append adds an ASCII byte for the nearest weight of the table that isn't higher,
// and then the distance from it, if any, in characters beyond ASCII.
func (t *weightTable) append(key []byte, weight rune) []byte {
	i, exact := slices.BinarySearch(t.weights, weight)
	if exact {
		return append(key, ' '+byte(i))
	}
	key = append(key, ' '+byte(i-1))
	const belowSurrogates = 0xD000
	distance := weight - t.weights[i-1]
	if distance >= belowSurrogates {
		key, distance = utf8.AppendRune(key, 0x10000+distance>>12), distance&0xFFF
	}
	return utf8.AppendRune(key, utf8.RuneSelf+distance)
}
