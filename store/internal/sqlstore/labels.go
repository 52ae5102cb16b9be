package sqlstore

import (
	"fmt"
	"strings"

	"github.com/userkit/userkit/users"
)

// The labels, and the prefixes of those that have a name. labelEveryone and the
// labels of days have totals, but no rows in userkit_labels.
const (
	labelEveryone  = ""
	labelGuest     = "guest"
	labelPublished = "published"

	prefixCapability = "capability:"
	prefixGroup      = "group:"
	prefixLevel      = "level:"
	prefixRole       = "role:"
	prefixStatus     = "status:" // but for the active

	prefixRegistered = "registered:"
	prefixSeen       = "seen:"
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
	if len(f.Statuses) > 0 && !allowed.hasActive() {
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
