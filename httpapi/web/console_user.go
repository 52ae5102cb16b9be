package web

import (
	"github.com/userkit/userkit/users"
)

// aboutUser serves a page about the user whom the path names.
func aboutUser(serve func(*visit, *page, *subject) error) func(*visit) error {
	return func(v *visit) error {
		ref, err := v.pathUser()
		if err != nil {
			return err
		}
		u, err := v.subject(ref)
		if err != nil {
			return err
		}
		p := &page{Title: u.DisplayName, section: "/admin/users", Forms: map[string]*form{}, Data: u}
		if u.Status == users.StatusTrashed {
			p.section = trashSection
		}
		p.Links = map[string]string{"list": v.mount + p.section}
		return serve(v, p, u)
	}
}

func (v *visit) editUser(p *page, u *subject) error {
	roles, err := v.rolesProperty(u.Roles)
	if err != nil {
		return err
	}
	status := propStatus
	if u.Status == users.StatusTrashed {
		status.control.Choices = []choice{{Value: string(u.Status), Label: "In the trash"}}
	}
	p.Name = "user"
	p.Form = v.editor(u, []property{
		section("Account"), propUsername, propEmail, status, propExternalID, propVerified, propPublished,
		section("Roles and groups"), roles, propGroups, v.levelProperty(), propCapabilities,
		section("Profile"), propName, propNickname, propFirstName, propLastName, propURL, propLocation, propSlug, propLocale, propDescription,
	})
	v.offerAvatar(p, u)
	if u.May.Restore {
		p.Forms["restore"] = v.restoreForm(u)
	}
	if u.May.Delete && v.actor.Can(users.CapDeleteUsers) {
		p.Links["erase"] = u.Page + "/erase"
		if u.Status != users.StatusTrashed {
			p.Links["trash"] = u.Page + "/trash"
		}
	}
	return v.show(p)
}

func (v *visit) userAccess(p *page, u *subject) error {
	if !u.May.Credentials {
		return forbidden("you may not see this user's sessions and API keys")
	}
	data := &credentials{subject: u}
	if err := v.offerSessions(p, data); err != nil {
		return err
	}
	if err := v.offerKeys(p, data); err != nil {
		return err
	}
	p.Name = "user-access"
	if u.IsViewer {
		return v.show(p)
	}
	if u.May.Password {
		p.Forms["password"] = &form{
			Submit: "Set password", Style: "plain", Fields: []*field{v.newPasswordField("new_password", "New password")},
			do: func() error {
				err := v.Service.ChangePassword(v.ctx, v.actor, u.ref, users.PasswordChange{New: v.secret("new_password")})
				return v.finish(err, v.page(), flashPasswordOther)
			},
		}
	}
	if v.Config.Mailer != nil && u.Email != "" && u.Status == users.StatusActive {
		p.Forms["invite"] = &form{Submit: "Mail an invitation", Style: "plain", do: func() error {
			return v.finish(v.Service.Invite(v.ctx, v.actor, u.ref), v.page(), flashInvited)
		}}
		p.Forms["reset"] = &form{Submit: "Mail a reset link", Style: "plain", do: func() error {
			return v.finish(v.Service.RequestPasswordReset(v.ctx, v.actor, u.ref), v.page(), flashMailed)
		}}
	}
	return v.show(p)
}

func (v *visit) newUser() error {
	f := &form{Submit: "Create user"}
	f.do = func() error { return v.createUser(f) }
	addAll := func(properties ...property) {
		for _, p := range properties {
			p.control.Autocomplete = "off"
			f.add(&p.control)
		}
	}
	addAll(section("Account"))
	if !v.Config.EmailLogin {
		addAll(propUsername)
	}
	addAll(propEmail, propName, section("Password"))
	f.Fields[1].Autofocus, f.Fields[1].Required = true, true

	password := v.newPasswordField("password", "Password")
	password.Required, password.Hint = false, "Optional. "+password.Hint
	if v.Config.Mailer != nil {
		f.add(&field{
			Name: "invite", Label: "Mail an invitation", Type: "checkbox",
			Hint: "They choose their own password. The link lasts " + span(v.Config.Lifetimes.Invitation) + ".",
		})
	}
	f.add(password)

	if v.actor.Can(users.CapPromoteUsers) {
		roles, err := v.rolesProperty([]string{v.Config.DefaultRole})
		if err != nil {
			return err
		}
		roles.control.Value = v.Config.DefaultRole
		addAll(section("Roles and groups"), roles, propGroups, v.levelProperty())
	}
	return v.show(&page{Name: "user-new", Title: "New user", section: "/admin/users", Form: f})
}

func (v *visit) createUser(f *form) error {
	level, err := parseLevel(v.text("level"))
	if err != nil {
		return err
	}
	n := users.NewUser{
		Username: v.text("username"), Email: v.text("email"), Name: v.text("name"),
		Password: v.secret("password"), Invite: v.text("invite") != "", Groups: v.list("groups"), Level: level,
	}
	if f.field("roles") != nil {
		n.Roles = v.list("roles")
	}
	created, err := v.Service.Create(v.ctx, v.actor, n)
	if n.Invite {
		return v.finish(err, v.userPage(created.ID), flashInvited)
	}
	return v.finish(err, v.userPage(created.ID), flashCreated)
}
