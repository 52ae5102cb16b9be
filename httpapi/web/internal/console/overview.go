package console

import (
	"net/url"
	"strconv"
	"time"

	"github.com/userkit/userkit/httpapi/web/internal/ui"
	"github.com/userkit/userkit/users"
)

// overviewData is the data of overview.html.
type overviewData struct {
	Headline, Others []figure
	Marked           []figure // these users are also counted as active or disabled
	SignUps          figure
	Bars             []bar
	Total, Peak      int // of sign-ups: in all, and on one day
}

// A figure is a number, with the list of what it counts.
type figure struct {
	Label, Value, Note, URL string
}

// A bar is one day of the chart. Its measures are percentages of the chart.
type bar struct {
	users.DayCount
	URL                 string
	X, Y, Width, Height string
}

func overview(v *ui.Visit) error {
	o, err := v.Service.Overview(v.Ctx, v.Actor)
	if err != nil {
		return err
	}
	list := func(query url.Values) string { return ui.WithQuery(v.Prefix+"/admin/users", query) }
	count := func(label string, n int, filter, value string) figure {
		return figure{Label: label, Value: v.Lang.Number(n), URL: list(url.Values{filter: {value}})}
	}
	total, since := o.Active+o.Disabled, o.SignUps[0].Day.Format(time.DateOnly)
	share := func(f figure, n int) figure {
		f.Note = v.T("{percent}% of users", (100*n+total/2)/max(total, 1))
		return f
	}
	data := &overviewData{
		Headline: []figure{
			count(v.T("Users"), total, "status", ""),
			share(count(v.T("Seen in the last 30 days"), o.SeenLately, "seen_from", since), o.SeenLately),
			share(count(v.T("With a second factor"), o.SecondFactor, "second_factor", "true"), o.SecondFactor),
		},
		Others: []figure{
			count(v.T("Active"), o.Active, "status", "active"),
			count(v.T("Disabled"), o.Disabled, "status", "disabled"),
			count(v.T("In the trash"), o.Trashed, "status", "trashed"),
		},
		Marked: []figure{
			count(v.T("Suspended"), o.Suspended, "status", "suspended"),
			count(v.T("Unclaimed"), o.Unclaimed, "status", "unclaimed"),
		},
	}
	if v.MayOpen("/admin/outbox") {
		data.Headline = append(data.Headline, figure{Label: v.T("Waiting mail"), Value: mailCount(v, o.WaitingMail), URL: v.Prefix + "/admin/outbox"})
	}
	for _, day := range o.SignUps {
		data.Total, data.Peak = data.Total+day.Count, max(data.Peak, day.Count)
	}
	data.SignUps = count(v.T("Sign-ups in the last 30 days"), data.Total, "joined_from", since)
	percent := func(x float64) string { return strconv.FormatFloat(x, 'f', 2, 64) + "%" }
	slot := 100 / float64(len(o.SignUps))
	for i, day := range o.SignUps {
		date, height := day.Day.Format(time.DateOnly), 100*float64(day.Count)/float64(max(data.Peak, 1))
		height = max(height, 1) // a day with none is a line, and so can be seen to be there
		data.Bars = append(data.Bars, bar{
			DayCount: day, URL: list(url.Values{"joined_from": {date}, "joined_to": {date}}),
			X: percent((float64(i) + 0.125) * slot), Width: percent(0.75 * slot), Y: percent(100 - height), Height: percent(height),
		})
	}
	return v.Show(&ui.Page{Name: "overview", Title: v.T("Overview"), Section: "/admin", Data: data})
}

// First and Last return the ends of the chart.
func (d *overviewData) First() bar { return d.Bars[0] }
func (d *overviewData) Last() bar  { return d.Bars[len(d.Bars)-1] }
