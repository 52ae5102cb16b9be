package httpapi

import (
	"net/http"
	"time"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

func getPersonalData(c *call) error {
	if err := c.check(); err != nil {
		return err
	}
	data, err := c.Service.PersonalData(c.ctx, c.actor, c.target())
	if err != nil {
		return err
	}
	c.noStore()
	c.w.Header().Set("Content-Disposition", `attachment; filename="personal-data.json"`)
	wire.Write(c.w, http.StatusOK, "application/json", data)
	return nil
}

type overviewJSON struct {
	Active       int            `json:"active"`
	Disabled     int            `json:"disabled"`
	Trashed      int            `json:"trashed"`
	Suspended    int            `json:"suspended"`
	Unclaimed    int            `json:"unclaimed"`
	SecondFactor int            `json:"second_factor"`
	SeenLately   int            `json:"seen_lately"`
	SignUps      []dayCountJSON `json:"sign_ups"`
	WaitingMail  int            `json:"waiting_mail"`
}

type dayCountJSON struct {
	Day   string `json:"day"`
	Count int    `json:"count"`
}

func getOverview(c *call) error {
	return answer(c, http.StatusOK, func() (overviewJSON, error) {
		o, err := c.Service.Overview(c.ctx, c.actor)
		days := each(o.SignUps, func(d users.DayCount) dayCountJSON { return dayCountJSON{d.Day.Format(time.DateOnly), d.Count} })
		return overviewJSON{o.Active, o.Disabled, o.Trashed, o.Suspended, o.Unclaimed, o.SecondFactor, o.SeenLately, days, o.WaitingMail}, err
	})
}

type invitedJSON struct {
	Invited int `json:"invited"`
}

func inviteAll(c *call) error {
	q := c.query.filters()
	wire.TakeTime(c.w)
	return answer(c, http.StatusAccepted, func() (invitedJSON, error) {
		count, err := c.Service.InviteAll(c.ctx, c.actor, q)
		return invitedJSON{count}, err
	})
}
