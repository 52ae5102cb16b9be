package sqlstore

import (
	"math"
	"strings"

	"github.com/google/uuid"

	"github.com/userkit/userkit/users"
)

// An order is how a [users.Order] is stored. Its index, by the name that it has in
// SQLite, holds the column, then sort_id, then the state.
type order struct {
	column string // empty for the order by ID
	index  string
	labels bool // userkit_labels is kept in this order too
}

var orders = map[users.Order]order{
	users.OrderID:         {"", "userkit_users_by_id", true},
	users.OrderUsername:   {"username_key", "userkit_users_username", false},
	users.OrderName:       {"sort_name", "userkit_users_by_name", true},
	users.OrderEmail:      {"email_key", "userkit_users_email", false},
	users.OrderSlug:       {"slug", "userkit_users_slug", false},
	users.OrderURL:        {"sort_url", "userkit_users_by_url", false},
	users.OrderRegistered: {"registered_at", "userkit_users_by_registered", false},

	users.OrderDisplayName: {"sort_display", "userkit_users_by_display", false},
	users.OrderCardName:    {"sort_card", "userkit_users_by_card", false},
}

func (p *plan) order() order {
	if o, ok := orders[p.OrderBy]; ok {
		return o
	}
	return orders[users.OrderID]
}

// A source is the FROM and WHERE of a query, and where it has the sort key.
type source struct {
	from       string
	conditions []string
	key, id    string
}

// usersSource reads userkit_users. index serves the way inOrder.
func (p *plan) usersSource(b *builder, w way, index string) source {
	s := source{key: "u." + p.order().column, id: "u.sort_id"}
	sets := p.sets
	if w == bySubset {
		index = p.subsets[0].index
	} else if w != inOrder {
		index = ""
	}
	if w == byLabel {
		members := append([]string{"label" + anyOf(b, sets[0].labels)}, p.states.tests("state")...)
		s.conditions = []string{"u.id IN (SELECT user_id FROM userkit_labels" + where(members) + ")"}
		sets = sets[1:]
	}
	s.from = "userkit_users u" + b.Using(index)
	s.conditions = append(s.conditions, p.keyTests(b)...)
	s.conditions = append(s.conditions, p.states.tests("u.state")...)
	s.conditions = append(s.conditions, p.rowTests(b, w)...)
	s.conditions = append(s.conditions, p.idTests(b, s.id, sets)...)
	return s
}

// labelSource reads one label of the smallest set.
func (p *plan) labelSource(b *builder, label string) source {
	s := source{from: "userkit_labels l", key: "l.sort_name", id: "l.user_id"}
	if p.OrderBy == users.OrderName {
		s.from += b.Using("userkit_labels_by_name")
	}
	s.conditions = append([]string{"l.label = " + b.arg(label)}, p.states.tests("l.state")...)
	if p.testsRows() {
		s.from += " CROSS JOIN userkit_users u" + b.Using("")
		s.conditions = append(append(s.conditions, "u.id = l.user_id"), p.rowTests(b, inLabelsOrder)...)
	}
	s.conditions = append(s.conditions, p.idTests(b, s.id, p.sets[1:])...)
	return s
}

func (p *plan) keyTests(b *builder) []string {
	f := &p.Filter
	lookup := func(index, condition string) string {
		return "SELECT id FROM userkit_users" + b.Using(index) + " WHERE " + condition
	}
	var tests []string
	if len(f.IDs) > 0 {
		tests = append(tests, "u.id"+anyOf(b, f.IDs))
	}
	if len(f.UUIDs) > 0 {
		tests = append(tests, "u.id IN ("+lookup("userkit_users_uuid", "uuid"+anyOf(b, uuid.UUIDs(f.UUIDs).Strings()))+")")
	}
	if len(f.Logins) > 0 {
		logins := anyOf(b, f.Logins)
		tests = append(tests, "u.id IN ("+lookup("userkit_users_username", "username_key"+logins)+
			" UNION ALL "+lookup("userkit_users_email", "email_key <> '' AND email_key"+logins)+")")
	}
	if len(f.Slugs) > 0 {
		tests = append(tests, "u.id IN ("+lookup("userkit_users_slug", "slug"+anyOf(b, f.Slugs))+")")
	}
	if len(f.ExternalIDs) > 0 {
		tests = append(tests, "u.id IN ("+
			lookup("userkit_users_external_id", "external_id <> '' AND external_id"+anyOf(b, f.ExternalIDs))+")")
	}
	return tests
}

func (p *plan) rowTests(b *builder, w way) []string {
	f := &p.Filter
	var tests []string
	for _, period := range p.periods {
		tests = append(tests, period.test(b))
	}
	wildcards := b.Wildcards()
	for _, term := range p.terms {
		matches := term.patterns(wildcards, f.SearchIn)
		for i, pattern := range matches {
			matches[i] = "u.search " + wildcards.Operator + " " + b.arg(pattern)
		}
		tests = append(tests, "("+strings.Join(matches, " OR ")+")")
		if respelled := b.InASCII(term.text); respelled != "" {
			tests = append(tests, "u.search_ascii "+wildcards.Operator+" "+b.arg(wildcards.Anywhere(respelled)))
		}
	}
	if !f.TrashedBefore.IsZero() {
		tests = append(tests, "u.trashed_at < "+b.arg(microsUp(f.TrashedBefore)))
	}
	if !f.IdleSince.IsZero() {
		since := b.arg(microsUp(f.IdleSince))
		tests = append(tests, "u.registered_at < "+since+" AND u.seen_at < "+since)
	}
	if f.Suspended != nil && !*f.Suspended {
		tests = append(tests, "(u.suspended_until IS NULL OR u.suspended_until <= "+b.arg(f.SuspendedAt.UnixMicro())+")")
	}
	for i, subset := range p.subsets {
		if test := subset.test(b, w == bySubset && i == 0); test != "" {
			tests = append(tests, test)
		}
	}
	return tests
}

// idTests returns the conditions that need only a user's ID.
func (p *plan) idTests(b *builder, id string, sets []labelSet) []string {
	var tests []string
	if len(p.Filter.ExcludeIDs) > 0 {
		tests = append(tests, "NOT ("+id+anyOf(b, p.Filter.ExcludeIDs)+")")
	}
	for _, set := range sets {
		if !set.implied {
			tests = append(tests, hasLabel(b, id, set.labels))
		}
	}
	return tests
}

// hasLabel tests a user by a lookup for each label, or against all their
// holders at once if the labels are many.
func hasLabel(b *builder, id string, labels []string) string {
	if len(labels) > maxMergedLabels {
		return id + " + 0 IN (SELECT user_id FROM userkit_labels WHERE label" + anyOf(b, labels) + ")"
	}
	return "EXISTS (SELECT 1 FROM userkit_labels h WHERE h.label" + anyOf(b, labels) + " AND h.user_id = " + id + " LIMIT 1)"
}

func (p *plan) countStatement(b *builder) Statement {
	w, index := inOrder, ""
	switch {
	case hasKeys(&p.Filter):
		w = byKeys
	case p.subsetIsNarrowest():
		w = bySubset
	case p.setIsNarrow():
		w = byLabel
	case len(p.terms) > 0:
		index = orders[users.OrderName].index // which in SQLite also holds the searched text
	case !p.testsRows():
		index = orders[users.OrderID].index
	}
	s := p.usersSource(b, w, index)
	return b.statement("SELECT count(*) FROM "+s.from+where(s.conditions), true)
}

// othersStatement counts the users of a set who lack its commonest label.
func (p *plan) othersStatement(b *builder, set labelSet) Statement {
	conditions := append(p.states.tests("l.state"),
		"l.label"+anyOf(b, set.labels[1:]), "NOT "+hasLabel(b, "l.user_id", set.labels[:1]))
	return b.statement("SELECT count(DISTINCT l.user_id) FROM userkit_labels l"+where(conditions), true)
}

// pageStatement first finds the page's IDs, mostly from an index alone, and
// only then fetches their records.
func (p *plan) pageStatement(b *builder, w way) Statement {
	var ids string
	switch {
	case w != inLabelsOrder:
		ids = p.ordered(b, p.usersSource(b, w, p.order().index))
	case len(p.sets[0].labels) == 1:
		ids = p.ordered(b, p.labelSource(b, p.sets[0].labels[0]))
	default:
		reach := p.Offset + min(p.Limit, math.MaxInt-p.Offset)
		var runs []string
		for _, label := range p.sets[0].labels {
			runs = append(runs, "SELECT * FROM ("+p.ordered(b, p.labelSource(b, label))+b.limit(reach)+") run")
		}
		ids = strings.Join(runs, " UNION ") + p.orderBy("k", "i")
	}
	quick := w != byLabel && !p.testsRows() && len(p.sets) <= 1 && p.Offset < deepOffset && p.Limit <= fewUsers
	return b.statement("SELECT "+p.records(b, ids), !quick)
}

// countedPageStatement selects the total beside each record.
func (p *plan) countedPageStatement(b *builder) Statement {
	w := byKeys
	if !hasKeys(&p.Filter) {
		w = bySubset
	}
	s := p.usersSource(b, w, "")
	hits := "SELECT " + p.columns(s) + " FROM " + s.from + where(s.conditions)
	ids := p.ordered(b, source{from: "hits", key: "hits.k", id: "hits.i"})
	return b.statement("WITH hits AS MATERIALIZED ("+hits+") SELECT (SELECT count(*) FROM hits), "+p.records(b, ids), w == byKeys)
}

// records ends a SELECT with the records of the selected run of ids.
func (p *plan) records(b *builder, ids string) string {
	return userColumns + " FROM (" + ids + b.limit(p.Limit) + " OFFSET " + b.number(p.Offset) + ") page" +
		" CROSS JOIN userkit_users u" + b.Using("") + " WHERE u.id = page.i" + p.orderBy("k", "i")
}

// columns names a source's sort key k, and its ID i.
func (p *plan) columns(s source) string {
	if p.order().column == "" {
		return s.id + " AS i"
	}
	return s.key + " AS k, " + s.id + " AS i"
}

// ordered selects a source's columns in order, from the cursor on.
func (p *plan) ordered(b *builder, s source) string {
	_, after := direction(p.Desc)
	switch {
	case p.After == nil:
	case p.order().column == "":
		s.conditions = append(s.conditions, s.id+after+b.arg(p.After.ID))
	default:
		var key any = p.After.Key
		if p.OrderBy == users.OrderRegistered {
			key = p.After.Time.UnixMicro()
		}
		s.conditions = append(s.conditions, "("+s.key+", "+s.id+")"+after+"("+b.arg(key)+", "+b.arg(p.After.ID)+")")
	}
	return "SELECT " + p.columns(s) + " FROM " + s.from + where(s.conditions) + p.orderBy(s.key, s.id)
}

func (p *plan) orderBy(key, id string) string {
	suffix, _ := direction(p.Desc)
	if p.order().column == "" {
		return " ORDER BY " + id + suffix
	}
	return " ORDER BY " + key + suffix + ", " + id + suffix
}
