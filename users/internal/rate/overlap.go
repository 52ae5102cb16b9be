package rate

import (
	"slices"
	"sync"
)

// Overlaps knows which attempts are under way in this process, by the key of their
// limit. The zero value is ready for use.
type Overlaps struct {
	mu       sync.Mutex
	attempts []*Attempt // few, since the caller bounds them
}

// An Attempt is one that is under way.
type Attempt struct {
	among     *Overlaps
	key       string
	uncounted bool
}

// Begin adds an attempt, until its End.
func (o *Overlaps) Begin(key string) *Attempt {
	o.mu.Lock()
	defer o.mu.Unlock()
	a := &Attempt{among: o, key: key}
	o.attempts = append(o.attempts, a)
	return a
}

// End removes the attempt.
func (a *Attempt) End() {
	a.among.mu.Lock()
	defer a.among.mu.Unlock()
	a.among.attempts = slices.DeleteFunc(a.among.attempts, func(other *Attempt) bool { return other == a })
}

// UncountedOthers returns how many other attempts with a's key its counter doesn't
// hold yet.
func (a *Attempt) UncountedOthers() int {
	a.among.mu.Lock()
	defer a.among.mu.Unlock()
	_, uncounted := a.others()
	return uncounted
}

// LeaveUncounted reports whether the attempt may be left out of its counter for now, and
// records the answer. It may if it overlaps another, and fewer than most are left out.
func (a *Attempt) LeaveUncounted(most int) bool {
	a.among.mu.Lock()
	defer a.among.mu.Unlock()
	all, uncounted := a.others()
	a.uncounted = all > 0 && uncounted < most
	return a.uncounted
}

func (a *Attempt) others() (all, uncounted int) {
	for _, other := range a.among.attempts {
		if other == a || other.key != a.key {
			continue
		}
		if all++; other.uncounted {
			uncounted++
		}
	}
	return all, uncounted
}
