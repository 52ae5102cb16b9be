package userform

import (
	"strings"

	"github.com/userkit/userkit/httpapi/web/internal/ui"
	"github.com/userkit/userkit/users"
)

// A Removal is the data of the pages that delete a user.
type Removal struct {
	*Subject
	Retention string // how long the trash keeps them
}

// ConfirmField asks the visitor to type the username before it is deleted.
func ConfirmField(v *ui.Visit, u *Subject) *ui.Field {
	return &ui.Field{
		Name: "confirm", Label: v.T("Type the username “{username}” to confirm", u.Username), Noun: v.T("What you typed"),
		Autocomplete: "off", Required: true, Verbatim: true,
	}
}

// CheckConfirmed returns an error unless the ConfirmField holds the username.
func CheckConfirmed(v *ui.Visit, u *Subject) error {
	if users.LoginKey(strings.TrimSpace(v.Text("confirm"))) != users.LoginKey(u.Username) {
		return ui.InvalidField("confirm", ui.Msg("is not the username"))
	}
	return nil
}
