package common

import (
	"strings"
	"testing"
)

func TestPassword(t *testing.T) {
	for password, want := range map[string]bool{
		"password": true, "12345678": true, "iloveyou": true, "": false, "passwor": false, "correct horse battery": false,
	} {
		if Password(password) != want {
			t.Errorf("Password(%q) = %t", password, !want)
		}
	}
}

func TestTheListIsWhole(t *testing.T) {
	distinct := map[string]bool{}
	for password := range strings.FieldsSeq(list) {
		distinct[password] = true
		if len(password) < 8 || !Password(strings.ToLower(password)) {
			t.Errorf("%q is short or can't be found", password)
		}
	}
	if len(distinct) != 3000 {
		t.Errorf("%d passwords, want 3000", len(distinct))
	}
}
