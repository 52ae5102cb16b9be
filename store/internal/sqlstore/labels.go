package sqlstore

import (
	"fmt"
	"math/bits"
	"strconv"
	"strings"

	"github.com/userkit/userkit/users"
)

// A state is a user's status and flags as one small number. Every index for
// ordering carries it, so that a scan needn't visit the rows that it skips.
type state int

const (
	stateGuest     state = 1
	statePublished state = 2

	stateActive   state = 0
	stateDisabled state = 4
	stateUnknown  state = 8
	stateTrashed  state = 12

	stateCount state = 16
)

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
	if u.Guest {
		s |= stateGuest
	}
	if u.Published {
		s |= statePublished
	}
	return s
}

// states is a set of states, a bit for each.
type states uint16

const allStates states = 1<<stateCount - 1

// statesOf returns the states that pass a filter.
func statesOf(f *users.Filter) states {
	set := allStates
	if len(f.Statuses) > 0 {
		set = 0
		for _, status := range f.Statuses {
			if s := stateOfStatus(status); s != stateUnknown {
				set |= 0b1111 << s
			}
		}
	}
	for s := range stateCount {
		if f.Guest != nil && *f.Guest != (s&stateGuest != 0) ||
			f.Published != nil && *f.Published != (s&statePublished != 0) {
			set &^= 1 << s
		}
	}
	return set
}

// test returns the condition that column is in the set, which isn't empty. The
// numbers are written out, for PostgreSQL's estimates.
func (set states) test(column string) string {
	if set&(set+1) == 0 {
		return column + " < " + strconv.Itoa(bits.Len16(uint16(set)))
	}
	var list []string
	for s := range stateCount {
		if set&(1<<s) != 0 {
			list = append(list, strconv.Itoa(int(s)))
		}
	}
	return column + " IN (" + strings.Join(list, ", ") + ")"
}

// The labels, and the prefixes of those that have a name. labelEveryone has
// totals, but no rows in userkit_labels.
const (
	labelEveryone  = ""
	labelGuest     = "guest"
	labelPublished = "published"

	prefixCapability = "capability:"
	prefixGroup      = "group:"
	prefixLevel      = "level:"
	prefixRole       = "role:"
	prefixStatus     = "status:" // but for the active
)

// pastPrefix returns the first text that sorts behind all that have the prefix.
func pastPrefix(prefix string) string { return strings.TrimSuffix(prefix, ":") + ";" }

// levelLabel sorts as the level does, which is positive.
func levelLabel(level int) string { return fmt.Sprintf("%s%019d", prefixLevel, level) }

func appendLabels[S ~string](labels []string, prefix string, names ...S) []string {
	for _, name := range names {
		labels = append(labels, prefix+string(name))
	}
	return labels
}

func labelsOf(u *users.User) []string {
	labels := appendLabels(nil, prefixRole, u.Roles...)
	labels = appendLabels(labels, prefixGroup, u.Groups...)
	labels = appendLabels(labels, prefixCapability, u.ExtraCapabilities...)
	if u.Status != users.StatusActive {
		labels = appendLabels(labels, prefixStatus, u.Status)
	}
	if u.Level > 0 {
		labels = append(labels, levelLabel(u.Level))
	}
	if u.Guest {
		labels = append(labels, labelGuest)
	}
	if u.Published {
		labels = append(labels, labelPublished)
	}
	return labels
}

// A labelSet is a condition that is met by having any of its labels.
type labelSet struct {
	labels   []string
	minLevel int  // if positive, the labels of this level and above belong too
	implied  bool // the filter's states say the same, so it is only a way in

	// Measuring drops the labels that nobody has, puts the commonest first, and
	// sets these.
	size    int // the sum of the labels' totals
	largest int // the total of labels[0]
}

func labelSetsOf(f *users.Filter, allowed states) []labelSet {
	var sets []labelSet
	if len(f.Roles) > 0 {
		sets = append(sets, labelSet{labels: appendLabels(nil, prefixRole, f.Roles...)})
	}
	if len(f.Groups) > 0 {
		sets = append(sets, labelSet{labels: appendLabels(nil, prefixGroup, f.Groups...)})
	}
	for _, holding := range f.Holdings {
		labels := appendLabels(nil, prefixRole, holding.Roles...)
		labels = appendLabels(labels, prefixCapability, holding.ExtraCapabilities...)
		if holding.Published {
			labels = append(labels, labelPublished)
		}
		sets = append(sets, labelSet{labels: labels, minLevel: holding.MinLevel})
	}
	if hasKeys(f) {
		return sets
	}
	if len(f.Statuses) > 0 && allowed&(0b1111<<stateActive) == 0 {
		sets = append(sets, labelSet{labels: appendLabels(nil, prefixStatus, f.Statuses...), implied: true})
	}
	if f.Guest != nil && *f.Guest {
		sets = append(sets, labelSet{labels: []string{labelGuest}, implied: true})
	}
	if f.Published != nil && *f.Published {
		sets = append(sets, labelSet{labels: []string{labelPublished}, implied: true})
	}
	return sets
}
