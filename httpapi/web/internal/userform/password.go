package userform

import (
	"github.com/userkit/userkit/httpapi/web/internal/ui"
)

// NewPasswordField returns a field for choosing a password, with the rule as its hint.
func NewPasswordField(v *ui.Visit, name, label string) *ui.Field {
	return &ui.Field{
		Name: name, Label: label, Type: "password", Autocomplete: "new-password", Required: true,
		Hint: v.T("At least {count} character. A few unrelated words make a good one.|At least {count} characters. A few unrelated words make a good one.", v.Config.Password.MinLength),
	}
}

// AskCurrentPassword adds the field to a form with which people change their own
// password or email. It can't be required: not everybody has a password.
func AskCurrentPassword(v *ui.Visit, f *ui.Form) {
	if !v.Config.InsecureSkipReauth {
		f.Add(&ui.Field{
			Name: "current_password", Label: v.T("Current password"), Type: "password", Autocomplete: "current-password",
			Hint: v.T("Not needed for {time} after you sign in.", v.Config.ReauthWindow),
		})
	}
}
