package sqlstore

import (
	"fmt"
	"strings"

	"github.com/userkit/userkit/users"
)

// A state is a user's status and flags as one small number. Every index for
// ordering carries it, so that a scan needn't visit the rows that it skips. The
// numbers are stored, and the views in the migrations read them.
type state int

const (
	stateGuest state = 1 << iota
	statePublished
	stateVerified
	stateSecondFactor
	stateUnclaimed

	// The status is the highest part, so that the usual lists are a range.
	statusStep

	stateActive   = 0 * statusStep
	stateDisabled = 1 * statusStep
	stateUnknown  = 2 * statusStep
	stateTrashed  = 3 * statusStep
)

// flags lists each flag of a state, with the fields that hold it and ask for it.
var flags = [...]struct {
	bit    state
	of     func(*users.User) bool
	wanted func(*users.Filter) *bool
}{
	{stateGuest, func(u *users.User) bool { return u.Guest }, func(f *users.Filter) *bool { return f.Guest }},
	{statePublished, func(u *users.User) bool { return u.Published }, func(f *users.Filter) *bool { return f.Published }},
	{stateVerified, func(u *users.User) bool { return u.EmailVerified }, func(f *users.Filter) *bool { return f.EmailVerified }},
	{stateSecondFactor, func(u *users.User) bool { return u.SecondFactor }, func(f *users.Filter) *bool { return f.SecondFactor }},
	{stateUnclaimed, func(u *users.User) bool { return u.Unclaimed }, func(f *users.Filter) *bool { return f.Unclaimed }},
}

func stateOfStatus(status users.Status) state {
	switch status {
	case users.StatusActive:
		return stateActive
	case users.StatusDisabled:
		return stateDisabled
	case users.StatusTrashed:
		return stateTrashed
	}
	return stateUnknown
}

func stateOf(u *users.User) state {
	s := stateOfStatus(u.Status)
	for _, flag := range flags {
		if flag.of(u) {
			s |= flag.bit
		}
	}
	return s
}

// states is the set of states that pass a filter.
type states struct {
	statuses   [4]bool // by state / statusStep
	set, unset state   // the flags that must be so
}

func statesOf(f *users.Filter) states {
	var s states
	if len(f.Statuses) == 0 {
		s.statuses = [4]bool{true, true, true, true}
	}
	for _, status := range f.Statuses {
		if first := stateOfStatus(status); first != stateUnknown {
			s.statuses[first/statusStep] = true
		}
	}
	for _, flag := range flags {
		if wanted := flag.wanted(f); wanted != nil && *wanted {
			s.set |= flag.bit
		} else if wanted != nil {
			s.unset |= flag.bit
		}
	}
	return s
}

func (s states) empty() bool { return s.statuses == [4]bool{} }

func (s states) hasActive() bool { return s.statuses[stateActive/statusStep] }

// tests returns the conditions for column to be in the set, which isn't empty.
// The numbers are written out, for PostgreSQL's estimates. Flags are tested with
// <>, since it would take an = on an expression to leave hardly any rows.
func (s states) tests(column string) []string {
	var tests []string
	switch s.statuses {
	case [4]bool{true, true, true, true}:
	case [4]bool{true, true}:
		tests = append(tests, fmt.Sprintf("%s < %d", column, stateUnknown))
	case [4]bool{true}:
		end := stateDisabled
		if s.unset&stateUnclaimed != 0 {
			end, s.unset = stateUnclaimed, s.unset&^stateUnclaimed
		}
		tests = append(tests, fmt.Sprintf("%s < %d", column, end))
	default:
		var ranges []string
		for i, wanted := range s.statuses {
			if first := state(i) * statusStep; wanted {
				ranges = append(ranges, fmt.Sprintf("%s BETWEEN %d AND %d", column, first, first+statusStep-1))
			}
		}
		tests = append(tests, "("+strings.Join(ranges, " OR ")+")")
	}
	for _, flag := range flags {
		if s.set&flag.bit != 0 {
			tests = append(tests, fmt.Sprintf("(%s & %d) <> 0", column, flag.bit))
		} else if s.unset&flag.bit != 0 {
			tests = append(tests, fmt.Sprintf("(%s & %d) <> %[2]d", column, flag.bit))
		}
	}
	return tests
}
