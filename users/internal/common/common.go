// Package common recognizes passwords that are easy to guess: the 3,000 commonest
// of 8 or more characters, and those that are padded out with patterns. NOTICE
// has the list's source and licence.
package common

import (
	_ "embed"
	"slices"
	"strings"
	"sync"
)

//go:embed passwords.txt
var list string

var sorted = sync.OnceValue(func() []string {
	return slices.Sorted(strings.FieldsSeq(list))
})

// Password reports whether a password, given in lower case, is on the list.
func Password(lowerCased string) bool {
	_, found := slices.BinarySearch(sorted(), lowerCased)
	return found
}
