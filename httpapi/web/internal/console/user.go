package console

import (
	"net/url"
	"slices"

	"github.com/userkit/userkit/httpapi/web/internal/ui"
	"github.com/userkit/userkit/httpapi/web/internal/userform"
	"github.com/userkit/userkit/users"
)

// aboutUser serves a page about the user whom the path names.
func aboutUser(serve func(*ui.Visit, *ui.Page, *userform.Subject) error) func(*ui.Visit) error {
	return func(v *ui.Visit) error {
		ref, err := v.PathUser()
		if err != nil {
			return err
		}
		u, err := userform.LoadSubject(v, ref)
		if err != nil {
			return err
		}
		p := &ui.Page{Title: u.DisplayName, Section: "/admin/users", Forms: map[string]*ui.Form{}, Data: u}
		if u.Status == users.StatusTrashed {
			p.Section = trashSection
		}
		p.Links = map[string]string{"list": v.Prefix + p.Section}
		return serve(v, p, u)
	}
}

func editUser(v *ui.Visit, p *ui.Page, u *userform.Subject) error {
	roles, err := rolesProperty(v, u.Roles)
	if err != nil {
		return err
	}
	status := propStatus
	if u.Status == users.StatusTrashed {
		status.Control.Choices = []ui.Choice{{Value: string(u.Status), Label: ui.Msg("In the trash")}}
	}
	p.Name, p.Links = "user", askFirst(v, p.Links)
	p.Form = userform.Editor(v, u, slices.Concat([]userform.Property{
		userform.Heading(ui.Msg("Account")), userform.Username, userform.Email, status, propExternalID, propVerified, propPublished,
		userform.Heading(ui.Msg("Roles and groups")), roles, propGroups, levelProperty(v), propCapabilities,
		userform.Heading(ui.Msg("Profile")), userform.Name, userform.Nickname, userform.FirstName, userform.LastName, userform.URL, userform.Location, propSlug, propLocale, userform.Description,
	}, userform.OwnProperties(v, u, true), []userform.Property{metaProperty(v, u.Meta)}))
	userform.AddAvatarForms(v, p, u)
	userform.AddPendingEmail(v, p, u)
	addSuspension(v, p, u)
	if u.May.Impersonate {
		p.Links["impersonate"] = u.Page + "/impersonate"
	}
	if u.May.Credentials {
		p.Links["data"] = u.Page + "/data"
	}
	if u.May.Restore {
		p.Forms["restore"] = restoreForm(v, u)
	}
	if u.May.Delete && v.MayOpen("/admin/users/{id}/erase") {
		p.Links["erase"] = u.Page + "/erase"
		if u.Status != users.StatusTrashed {
			p.Links["trash"] = u.Page + "/trash"
		}
	}
	return v.Show(p)
}

// askFirst adds a link to sign in again, if a grant on this page would need that.
// Somebody who is asked only after saving has to enter passwords and files again.
func askFirst(v *ui.Visit, links map[string]string) map[string]string {
	if v.Config.Hardened && v.Actor.Can(users.CapPromoteUsers) && ui.CanReauthenticate(v.Actor) && v.Service.RequireRecentSignIn(v.Actor, 0) != nil {
		links["reauthenticate"] = ui.WithQuery(v.Prefix+ui.ReauthenticatePath, url.Values{"next": {v.PathAndQuery()}})
	}
	return links
}

func newUser(v *ui.Visit) error {
	f := &ui.Form{Submit: v.T("Create user")}
	f.OnSubmit = func() error { return createUser(v, f) }
	addAll := func(properties ...userform.Property) {
		for _, p := range properties {
			p.Control.Autocomplete = "off"
			f.Add(p.Field(v))
		}
	}
	addAll(userform.Heading(ui.Msg("Account")))
	if !v.Config.EmailLogin {
		addAll(userform.Username)
	}
	addAll(userform.Email, userform.Name)
	f.Add(userform.OwnControls(v, askedOfStaff(v), nil)...)
	addAll(userform.Heading(ui.Msg("Signing in")))
	f.Fields[1].Autofocus, f.Fields[1].Required = true, true

	password := userform.NewPasswordField(v, "password", v.T("Password"))
	password.Required, password.Hint = false, v.T("Optional.")+" "+password.Hint
	if v.Config.Mailer != nil {
		f.Add(&ui.Field{
			Name: "invite", Label: v.T("Mail an invitation"), Type: "checkbox",
			Hint: v.T("With its link they set up how they sign in. It lasts {time}.", v.Config.Lifetimes.Invitation),
		})
	}
	if !v.Config.NoPasswordSignIn {
		f.Add(password)
	}

	if v.Actor.Can(users.CapPromoteUsers) {
		roles, err := rolesProperty(v, []string{v.Config.DefaultRole})
		if err != nil {
			return err
		}
		roles.Control.Value = v.Config.DefaultRole
		addAll(userform.Heading(ui.Msg("Roles and groups")), roles, propGroups, levelProperty(v))
	}
	return v.Show(&ui.Page{Name: "user-new", Title: v.T("New user"), Section: "/admin/users", Form: f, Links: askFirst(v, map[string]string{})})
}

// askedOfStaff chooses the host's fields that the visitor can give for a new user.
func askedOfStaff(v *ui.Visit) func(*users.ProfileField) bool {
	return func(field *users.ProfileField) bool {
		return field.Type != users.TypeConsent && (field.SetBy != users.AudienceStaff || field.Required || v.Actor.Can(users.CapEditUsers))
	}
}

func createUser(v *ui.Visit, f *ui.Form) error {
	level, err := parseLevel(v.Text("level"))
	if err != nil {
		return err
	}
	n := users.NewUser{
		Username: v.Text("username"), Email: v.Text("email"), Name: v.Text("name"),
		Password: v.Secret("password"), Invite: v.Text("invite") != "", Groups: v.List("groups"), Level: level,
		Meta: userform.PostedOwnFields(v, askedOfStaff(v)),
	}
	if f.Field("roles") != nil {
		n.Roles = v.List("roles")
	}
	created, err := v.Service.Create(v.Ctx, v.Actor, n)
	if n.Invite {
		return v.Finish(err, v.UserPage(created.ID), flashInvited)
	}
	return v.Finish(err, v.UserPage(created.ID), flashCreated)
}
