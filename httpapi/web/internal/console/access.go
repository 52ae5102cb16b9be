package console

import (
	"slices"

	"github.com/userkit/userkit/httpapi/web/internal/ui"
	"github.com/userkit/userkit/httpapi/web/internal/userform"
	"github.com/userkit/userkit/users"
)

// accessData is the data of user-access.html.
type accessData struct {
	*userform.Credentials
	Factors    users.Factors
	Identities []users.Identity
}

func userAccess(v *ui.Visit, p *ui.Page, u *userform.Subject) error {
	if !u.May.Credentials {
		return ui.Forbidden(ui.Msg("you may not see this user's sessions and API keys"))
	}
	data := &userform.Credentials{Subject: u}
	if err := userform.AddSessions(v, p, data); err != nil {
		return err
	}
	if err := userform.AddKeys(v, p, data); err != nil {
		return err
	}
	access := &accessData{Credentials: data}
	if err := addFactors(v, p, access); err != nil {
		return err
	}
	identities, err := userform.AddIdentities(v, p, u)
	if err != nil {
		return err
	}
	access.Identities = identities
	p.Name, p.Data = "user-access", access
	if u.IsViewer {
		return v.Show(p)
	}
	if u.May.Password && !v.Config.NoPasswordSignIn {
		p.Forms["password"] = &ui.Form{
			Submit: v.T("Set password"), Style: "plain", Fields: []*ui.Field{userform.NewPasswordField(v, "new_password", v.T("New password"))},
			OnSubmit: func() error {
				err := v.Service.ChangePassword(v.Ctx, v.Actor, u.Ref, users.PasswordChange{New: v.Secret("new_password")})
				return v.Finish(err, v.Path(), flashPasswordSet)
			},
		}
	}
	if v.Config.Mailer != nil && u.Email != "" && u.Status == users.StatusActive {
		p.Forms["invite"] = &ui.Form{Submit: v.T("Mail an invitation"), Style: "plain", OnSubmit: func() error {
			return v.Finish(v.Service.Invite(v.Ctx, v.Actor, u.Ref), v.Path(), flashInvited)
		}}
	}
	if p.Forms["invite"] != nil && !v.Config.NoPasswordSignIn {
		p.Forms["reset"] = &ui.Form{Submit: v.T("Mail a reset link"), Style: "plain", OnSubmit: func() error {
			return v.Finish(v.Service.RequestPasswordReset(v.Ctx, v.Actor, u.Ref), v.Path(), ui.FlashMailed)
		}}
	}
	return v.Show(p)
}

func addFactors(v *ui.Visit, p *ui.Page, data *accessData) (err error) {
	data.Factors, err = v.Service.Factors(v.Ctx, v.Actor, data.Ref)
	if data.SecondFactor && !data.IsViewer {
		p.Forms["remove_factors"] = &ui.Form{
			Submit: v.T("Remove all second factors"), Style: "plain risky",
			Fields: []*ui.Field{{
				Name: "checked", Label: v.T("I have made sure that the request is theirs"), Noun: v.T("This"), Type: "checkbox", Required: true,
				Hint: v.T("Their password alone then signs them in. They are told by mail."),
			}},
			OnSubmit: func() error {
				if v.Text("checked") == "" {
					return ui.InvalidField("checked", ui.Msg("is required"))
				}
				return v.Finish(v.Service.RemoveFactors(v.Ctx, v.Actor, data.Ref), v.Path(), flashFactorsRemoved)
			},
		}
	}
	return err
}

func holdsTopRole(v *ui.Visit) bool { return slices.Contains(v.Actor.User().Roles, v.Config.TopRole) }

func endAllSessions(v *ui.Visit) error {
	if !holdsTopRole(v) {
		return ui.Forbidden(v.T("Only holders of the role {role} can do this.", v.Config.TopRole))
	}
	return v.Show(&ui.Page{Name: "end-sessions", Title: v.T("Sign everybody out"), Section: "/admin/events", Form: &ui.Form{
		Submit: v.T("End every session"), Style: "danger",
		OnSubmit: func() error {
			_, err := v.Service.RevokeAllSessions(v.Ctx, v.Actor)
			return v.Finish(err, v.Prefix+"/sign-in", ui.FlashSessionsEnded)
		},
	}})
}

func impersonateUser(v *ui.Visit, p *ui.Page, u *userform.Subject) error {
	if !u.May.Impersonate {
		return ui.Forbidden(ui.Msg("you may not act as this user"))
	}
	p.Name, p.Title = "user-impersonate", v.T("Act as this user")
	reason := &ui.Field{
		Name: "reason", Label: v.T("Reason"), Required: true, Autofocus: true, Autocomplete: "off", MaxLength: users.MaxReasonLength,
		Hint: v.T("Such as the number of their request. They can see it."),
	}
	p.Form = &ui.Form{Submit: v.T("Act as this user"), Fields: []*ui.Field{reason}, OnSubmit: func() error {
		return v.Impersonate(u.Ref, v.Text("reason"))
	}}
	return v.Show(p)
}

func downloadUserData(v *ui.Visit, _ *ui.Page, u *userform.Subject) error {
	return userform.SendPersonalData(v, u.Ref)
}
