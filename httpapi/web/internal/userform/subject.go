// Package userform builds the forms about one user that both the account pages and
// the console offer: the profile editor, the avatar, sessions and API keys.
package userform

import (
	"net/http"
	"time"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/httpapi/web/internal/ui"
	"github.com/userkit/userkit/users"
)

// A Subject is the user whom a page is about, and what the visitor may do to them.
type Subject struct {
	*ui.Person
	Capabilities []string
	May          users.Permissions
	IsViewer     bool

	Ref users.Ref
}

// LoadSubject reads a user with every field that the visitor may see.
func LoadSubject(v *ui.Visit, ref users.Ref) (*Subject, error) {
	profile, err := v.Service.Get(v.Ctx, v.Actor, ref, users.ContextEdit)
	if err != nil {
		return nil, err
	}
	may, err := v.Service.Permissions(v.Ctx, v.Actor, ref)
	return &Subject{
		Person: v.Person(profile.User), Capabilities: profile.Capabilities,
		May: may, IsViewer: profile.ID == v.Actor.ID(), Ref: ref,
	}, err
}

// SendPersonalData answers with all that is stored about a user, as a file to save.
func SendPersonalData(v *ui.Visit, ref users.Ref) error {
	data, err := v.Service.PersonalData(v.Ctx, v.Actor, ref)
	if err != nil {
		return err
	}
	v.W.Header().Set("Content-Disposition", `attachment; filename="personal-data-`+v.Config.Now().UTC().Format(time.DateOnly)+`.json"`)
	wire.Write(v.W, http.StatusOK, "application/json", data)
	return nil
}
