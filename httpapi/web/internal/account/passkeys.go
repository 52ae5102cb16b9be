package account

import (
	"cmp"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"strings"

	"github.com/google/uuid"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/httpapi/web/internal/ui"
	"github.com/userkit/userkit/httpapi/web/internal/userform"
	"github.com/userkit/userkit/users"
)

// addCeremony adds the two forms that the script works with. It posts the one named
// passkey_options to get a challenge, and then f with the browser's response. method
// is that of navigator.credentials.
func addCeremony(v *ui.Visit, p *ui.Page, method string, f *ui.Form, begin func() (users.PasskeyChallenge, error)) {
	p.Ceremony, p.Forms["passkey"] = method, f
	p.Forms["passkey_options"] = &ui.Form{OnSubmit: func() error {
		var reply struct {
			Challenge string          `json:"challenge,omitempty"`
			Options   json.RawMessage `json:"options,omitempty"`
			Error     string          `json:"error,omitempty"`
			Redirect  string          `json:"redirect,omitempty"`
		}
		begun, err := begin()
		reply.Challenge, reply.Options = string(begun.Challenge), begun.Options
		status := http.StatusOK
		if err != nil {
			var refusal *users.Error
			refusal, status = v.Refusal(err)
			reply.Error = v.Describe(refusal)
		}
		if errors.Is(err, users.ErrReauthNeeded) && ui.CanReauthenticate(v.Actor) {
			reply.Redirect = onward(v, ui.ReauthenticatePath, ui.WithQuery(v.Path(), url.Values{"next": {returnAddress(v)}}))
		}
		wire.WriteJSON(v.W, status, reply)
		return nil
	}}
}

// addPasskeySignIn offers a passkey as the answer to a second factor's challenge, or
// with no challenge as a whole sign-in.
func addPasskeySignIn(v *ui.Visit, p *ui.Page, challenge users.Secret, label string) {
	next := returnAddress(v)
	f := &ui.Form{Submit: label, Style: "plain", Hidden: map[string]string{"next": next}, OnSubmit: func() error {
		return signInWith(v, users.Proof{Challenge: v.Secret("challenge"), Passkey: v.Secret("passkey")}, next, "")
	}}
	if p.Form == nil || p.Form.Submit == "" {
		f.Style = ""
	}
	addCeremony(v, p, "get", f, func() (users.PasskeyChallenge, error) { return v.Service.BeginPasskeySignIn(v.Ctx, v.Actor, challenge) })
}

// addPasskeyRegistration lets the visitor add a passkey. Unless they name it, it is
// named after their browser.
func addPasskeyRegistration(v *ui.Visit, p *ui.Page, fields ...*ui.Field) {
	f := &ui.Form{Submit: v.T("Add a passkey"), Style: "plain", Hidden: map[string]string{"next": returnAddress(v)}, Fields: fields, OnSubmit: func() error {
		added, err := v.Service.AddPasskey(v.Ctx, v.Actor, v.Self(), users.NewPasskey{
			Challenge: v.Secret("challenge"), Response: json.RawMessage(v.Text("passkey")),
			Name: cmp.Or(strings.TrimSpace(v.Text("name")), v.Device()),
		})
		if err != nil {
			return err
		}
		return factorAdded(v, added.RecoveryCodes, flashPasskeyAdded)
	}}
	addCeremony(v, p, "create", f, func() (users.PasskeyChallenge, error) {
		return v.Service.BeginPasskeyRegistration(v.Ctx, v.Actor, v.Self())
	})
}

// managePasskeys adds the list of the visitor's passkeys to the security page.
func managePasskeys(v *ui.Visit, p *ui.Page, data *securityData) (err error) {
	if data.Passkeys, err = v.Service.Passkeys(v.Ctx, v.Actor, v.Self()); err != nil {
		return err
	}
	p.Forms["rename_passkey"] = userform.RowForm(v, v.Path(), ui.FlashSaved, func(id uuid.UUID) error {
		_, err := v.Service.UpdatePasskey(v.Ctx, v.Actor, v.Self(), id, users.PasskeyPatch{Name: new(v.Text("name"))})
		return err
	})
	p.Forms["remove_passkey"] = userform.RowForm(v, afterChange(v), flashPasskeyRemoved, func(id uuid.UUID) error {
		return v.Service.RemovePasskey(v.Ctx, v.Actor, v.Self(), id)
	})
	if v.Config.Passkeys != nil {
		addPasskeyRegistration(v, p, &ui.Field{
			Name: "name", Label: v.T("Name"), Hint: v.T("Optional. Such as the device or the password manager that holds it."),
			Autocomplete: "off", MaxLength: users.MaxLabelLength,
		})
	}
	return nil
}
