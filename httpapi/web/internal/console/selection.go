package console

import (
	"cmp"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/userkit/userkit/httpapi/web/internal/ui"
	"github.com/userkit/userkit/users"
)

// A selection is what the table's URL says to show, and in which order.
type selection struct {
	Search, Role, Group, Status string
	Sort                        string // an order, after a minus sign if it is descending

	// More are the filters behind "More filters", with their values.
	More []*ui.Field
}

const defaultSort = "-" + string(users.OrderRegistered)

func selectionOf(v *ui.Visit) selection {
	s := selection{
		Search: strings.TrimSpace(v.Query("search")), Role: v.Query("role"), Group: strings.TrimSpace(v.Query("group")),
		Status: v.Query("status"), Sort: v.Query("sort"), More: moreFilters(v),
	}
	for _, f := range s.More {
		f.ID, f.Type, f.Value = "filter-"+strings.ReplaceAll(f.Name, ".", "-"), cmp.Or(f.Type, "text"), strings.TrimSpace(v.Query(f.Name))
	}
	return s
}

func moreFilters(v *ui.Visit) []*ui.Field {
	yesOrNo := func(name, label string) *ui.Field {
		return &ui.Field{Name: name, Label: label, Type: "select", Choices: []ui.Choice{
			{Label: v.T("Any")}, {Value: "true", Label: v.T("Yes")}, {Value: "false", Label: v.T("No")},
		}}
	}
	filters := []*ui.Field{
		{Name: "joined_from", Label: v.T("Joined from"), Type: "date"}, {Name: "joined_to", Label: v.T("Joined up to"), Type: "date"},
		{Name: "seen_from", Label: v.T("Last seen from"), Type: "date"}, {Name: "seen_to", Label: v.T("Last seen up to"), Type: "date"},
		yesOrNo("email_verified", v.T("Email confirmed")), yesOrNo("second_factor", v.T("Second factor")),
		{Name: "meta_key", Label: v.T("Meta key"), Verbatim: true}, {Name: "meta_value", Label: v.T("Meta value"), Verbatim: true},
		yesOrNo("guest", v.T("Guest")),
	}
	for _, field := range v.Config.ProfileFields {
		if !field.Indexed {
			continue
		}
		filter := &ui.Field{Name: "meta." + field.Key, Label: v.T(field.Label), Verbatim: true}
		switch field.Type {
		case users.TypeBoolean:
			filter = yesOrNo(filter.Name, filter.Label)
		case users.TypeChoice:
			filter.Type, filter.Choices = "select", append([]ui.Choice{{Label: v.T("Any")}}, ui.PlainChoices(field.Choices)...)
		}
		filters = append(filters, filter)
	}
	return filters
}

func (s selection) values() url.Values {
	values := url.Values{"search": {s.Search}, "role": {s.Role}, "group": {s.Group}, "status": {s.Status}, "sort": {s.Sort}}
	for _, f := range s.More {
		values.Set(f.Name, f.Value)
	}
	return values
}

// query fails for a filter whose value has the wrong form.
func (s selection) query() (users.Query, error) {
	order, desc := strings.CutPrefix(cmp.Or(s.Sort, defaultSort), "-")
	q := users.Query{
		Words: s.Search, Roles: oneOrNone(s.Role), Groups: oneOrNone(s.Group), Meta: map[string][]string{},
		OrderBy: users.Order(order), Desc: desc, Context: users.ContextEdit,
	}
	switch s.Status {
	case "suspended":
		q.Suspended = new(true)
	case "unclaimed":
		q.Unclaimed = new(true)
	default:
		q.Statuses = oneOrNone(users.Status(s.Status))
	}
	flags := map[string]**bool{"email_verified": &q.EmailVerified, "second_factor": &q.SecondFactor, "guest": &q.Guest}
	days := map[string]*time.Time{"joined_from": &q.RegisteredAfter, "joined_to": &q.RegisteredBefore, "seen_from": &q.SeenAfter, "seen_to": &q.SeenBefore}
	for _, f := range s.More {
		switch key, isOwn := strings.CutPrefix(f.Name, "meta."); {
		case f.Value == "":
		case isOwn:
			q.Meta[key] = []string{f.Value}
		case f.Name == "meta_key" && s.values().Get("meta_value") == "":
			return q, ui.InvalidField("meta_value", ui.Msg("is required with a meta key"))
		case f.Name == "meta_key":
			q.Meta[f.Value] = []string{s.values().Get("meta_value")}
		case flags[f.Name] != nil:
			flag, err := strconv.ParseBool(f.Value)
			if err != nil {
				return q, ui.InvalidField(f.Name, ui.Msg("must be true or false"))
			}
			*flags[f.Name] = &flag
		case days[f.Name] != nil:
			day, err := time.Parse(time.DateOnly, f.Value)
			if err != nil {
				return q, ui.InvalidField(f.Name, ui.Msg("must be a date such as 2030-01-31"))
			}
			if strings.HasSuffix(f.Name, "_to") {
				day = day.Add(ui.Day) // the day itself is included
			}
			*days[f.Name] = day
		case s.values().Get("meta_key") == "":
			return q, ui.InvalidField("meta_key", ui.Msg("is required with a meta value"))
		}
	}
	return q, nil
}

func oneOrNone[T ~string](value T) []T {
	if value == "" {
		return nil
	}
	return []T{value}
}

// InTrash reports whether the table is the trash.
func (s selection) InTrash() bool { return s.Status == string(users.StatusTrashed) }

// MoreInUse counts those of More that have a value.
func (s selection) MoreInUse() (n int) {
	for _, f := range s.More {
		if f.Value != "" {
			n++
		}
	}
	return n
}

// Narrowed reports whether a search or a filter leaves users out.
func (s selection) Narrowed() bool {
	return s.Search != "" || s.Role != "" || s.Group != "" || s.Status != "" && !s.InTrash() || s.MoreInUse() > 0
}
