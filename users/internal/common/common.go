// Package common knows the 3,000 commonest passwords of 8 or more characters.
// NOTICE has the list's source and licence.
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
