package web

import (
	"strings"

	"github.com/userkit/userkit/users"
)

// ownPage starts one of the pages about the visitor's own account.
func (v *visit) ownPage(name, title string) (*page, *subject, error) {
	me, err := v.subject(v.self())
	return &page{Name: name, Title: title, section: "/" + name, Forms: map[string]*form{}, Links: v.entrances(), Data: me}, me, err
}

func (v *visit) profile() error {
	p, me, err := v.ownPage("profile", "Profile")
	if err != nil {
		return err
	}
	properties := []property{propName, propUsername, propFirstName, propLastName, propURL, propLocation, propDescription}
	if v.Config.EmailLogin || me.Guest {
		properties[1] = propNickname
	}
	p.Form = v.editor(me, properties)
	v.offerAvatar(p, me)
	return v.show(p)
}

func (v *visit) security() error {
	p, me, err := v.ownPage("security", "Email and password")
	if err != nil {
		return err
	}
	if me.Guest {
		return v.show(p)
	}
	if me.May.Edit.Has(users.FieldEmail) {
		p.Forms["email"] = v.emailForm(me)
	}
	if me.Email != "" && !me.EmailVerified && v.Config.Mailer != nil {
		p.Forms["confirm"] = &form{Submit: "Mail me a link", Style: "plain", do: func() error {
			return v.finish(v.Service.RequestEmailVerification(v.ctx, v.actor, me.ref), v.page(), flashMailed)
		}}
	}
	if me.May.Password {
		p.Forms["password"] = v.ownPasswordForm(me)
	}
	if v.Config.SelfDelete && me.May.Delete {
		p.Links["delete_account"] = v.mount + "/delete-account"
	}
	return v.show(p)
}

func (v *visit) emailForm(me *subject) *form {
	f := &form{Submit: "Change email", do: func() error {
		patch := users.Patch{Email: new(v.text("email")), CurrentPassword: v.secret("current_password")}
		saved, err := v.Service.Update(v.ctx, v.actor, me.ref, patch)
		return v.finish(err, v.page(), savedOrPending(&patch, &saved))
	}}
	f.add(&field{Name: "email", Label: "New email", Type: "email", Autocomplete: "email", Required: true})
	v.askCurrentPassword(f, "")
	return f
}

// savedOrPending tells whether a new email still waits for its mailbox.
func savedOrPending(patch *users.Patch, saved *users.Profile) flash {
	if patch.Email != nil && strings.TrimSpace(*patch.Email) != saved.Email {
		return flashEmailPending
	}
	return flashSaved
}

func (v *visit) ownPasswordForm(me *subject) *form {
	f := &form{Submit: "Change password", do: func() error {
		change := users.PasswordChange{Current: v.secret("current_password"), New: v.secret("new_password")}
		return v.finish(v.Service.ChangePassword(v.ctx, v.actor, me.ref, change), v.page(), flashPasswordOwn)
	}}
	// It tells a password manager which of its entries to update.
	f.add(&field{Name: "username", Type: "account", Value: me.Username, Autocomplete: "username"})
	v.askCurrentPassword(f, "")
	f.add(v.newPasswordField("new_password", "New password"))
	return f
}

func (v *visit) deleteAccount() error {
	p, me, err := v.ownPage("delete-account", "Delete your account")
	if err != nil {
		return err
	}
	if !me.May.Delete {
		return forbidden("you can't delete this account")
	}
	p.section, p.Data = "/security", removal{me, span(v.Config.Lifetimes.Trash)}
	p.Form = &form{Submit: "Delete my account", Style: "danger", Fields: []*field{confirmField(me)}, do: func() error {
		if err := v.requireConfirmed(me); err != nil {
			return err
		}
		_, err := v.Service.Delete(v.ctx, v.actor, me.ref, users.DeleteOptions{})
		return v.leave(err, flashAccountDeleted)
	}}
	return v.show(p)
}
