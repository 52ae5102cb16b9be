package account

import (
	"slices"
	"strconv"
	"time"

	"github.com/google/uuid"

	"github.com/userkit/userkit/httpapi/web/internal/ui"
	"github.com/userkit/userkit/httpapi/web/internal/userform"
	"github.com/userkit/userkit/users"
)

func sessions(v *ui.Visit) error {
	p, me, err := newOwnPage(v, "sessions", v.T("Sessions"))
	if err != nil {
		return err
	}
	data := &userform.Credentials{Subject: me}
	if err := userform.AddSessions(v, p, data); err != nil {
		return err
	}
	return v.Show(p)
}

func keys(v *ui.Visit) error {
	p, me, err := newOwnPage(v, "keys", v.T("API keys"))
	if err != nil {
		return err
	}
	data := &userform.Credentials{Subject: me}
	if err := userform.AddKeys(v, p, data); err != nil {
		return err
	}
	if v.Actor.KeyID() == uuid.Nil {
		p.Form = keyForm(v, data)
	}
	return v.Show(p)
}

func keyLifetimes(v *ui.Visit) []ui.Choice {
	var choices []ui.Choice
	for _, days := range []int{30, 90} {
		choices = append(choices, ui.Choice{Value: strconv.Itoa(days), Label: v.T("In {count} day|In {count} days", days)})
	}
	return append(choices, ui.Choice{Value: "365", Label: v.T("In a year")}, ui.Choice{Value: "never", Label: v.T("Never")})
}

// keyForm shows the new key's token in the reply to the post. A redirect would
// have to keep it somewhere.
func keyForm(v *ui.Visit, c *userform.Credentials) *ui.Form {
	name := &ui.Field{Name: "name", Label: v.T("Name"), Hint: v.T("What will use the key."), Autocomplete: "off", Required: true, Half: true}
	f := &ui.Form{Submit: v.T("Create key")}
	f.Add(name, &ui.Field{Name: "expires", Label: v.T("Expires"), Type: "select", Value: "90", Choices: keyLifetimes(v), Half: true})
	if len(c.Capabilities) > 0 {
		f.Add(&ui.Field{
			Name: "capabilities", Label: v.T("Capabilities"), Type: "checkboxes", Value: ui.JoinNames(c.Capabilities), Choices: ui.PlainChoices(c.Capabilities),
			Hint: v.T("With all ticked, the key can do whatever you can, now and later. With none, it can still edit your profile, and other parts of the site may take it for you."),
		})
	}
	f.OnSubmit = func() error {
		key, err := createKey(v, c)
		if err != nil {
			return err
		}
		c.Keys, c.NewToken, name.Value = append(c.Keys, key.Key), string(key.Token), ""
		return ui.ErrShow
	}
	return f
}

func createKey(v *ui.Visit, c *userform.Credentials) (users.CreatedKey, error) {
	n := users.NewKey{Name: v.Text("name")}
	if !slices.ContainsFunc(keyLifetimes(v), func(c ui.Choice) bool { return c.Value == v.Text("expires") }) {
		return users.CreatedKey{}, ui.InvalidField("expires", ui.Msg("must be one of the choices"))
	}
	if days, err := strconv.Atoi(v.Text("expires")); err == nil {
		n.ExpiresAt = v.Config.Now().Add(time.Duration(days) * ui.Day)
	}
	if chosen := v.List("capabilities"); ui.JoinNames(chosen) != ui.JoinNames(c.Capabilities) {
		n.Capabilities = chosen
	}
	return v.Service.CreateKey(v.Ctx, v.Actor, c.Ref, n)
}
