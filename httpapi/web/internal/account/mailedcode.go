package account

import (
	"net/http"
	"net/url"

	"github.com/userkit/userkit/httpapi/web/internal/ui"
	"github.com/userkit/userkit/users"
)

// mailedCodeCookie ties a mailed code to the browser that asked for it. It also holds
// the return address, which the mail's link lacks.
const mailedCodeCookie = "userkit_code"

func requestCode(v *ui.Visit) error {
	next := returnAddress(v)
	return v.Show(&ui.Page{Name: "request-code", Title: v.T("Sign in with a mailed code"), Links: signInLinks(v), Form: &ui.Form{
		Submit: v.T("Mail me a code"), Hidden: map[string]string{"next": next}, Fields: []*ui.Field{loginField(v)},
		OnSubmit: func() error { return mailCode(v, users.ByLogin(v.Text("login")), next) },
	}})
}

func mailCode(v *ui.Visit, ref users.Ref, next string) error {
	challenge, err := v.Service.RequestSignInCode(v.Ctx, v.Actor, ref)
	if err != nil {
		return err
	}
	holdInCookie(v, mailedCodeCookie, url.Values{"challenge": {string(challenge)}, "next": {next}}, challengeCookieAge)
	return v.Redirect(v.Prefix+"/sign-in-code", "")
}

// enterMailedCode is also where the mail's link leads. Opening that only fills in the
// code, because mail scanners open links.
func enterMailedCode(v *ui.Visit) error {
	held := heldInCookie(v, mailedCodeCookie)
	next := allowedAddress(v, held.Get("next"))
	p := &ui.Page{Name: "sign-in-code", Title: v.T("Check your mail"), Links: signInLinks(v)}
	p.Links["request_code"] = onward(v, "/request-code", next)
	if !held.Has("challenge") {
		p.Title, v.Status = v.T("Use the browser that asked for the code"), http.StatusBadRequest
		return v.Render(p)
	}
	code := codeField(v, "")
	if code.Value = v.Query("token"); code.Value != "" {
		p.Title = v.T("Finish signing in")
	}
	p.Form = codeForm(v, code, users.Secret(held.Get("challenge")), next)
	return v.Show(p)
}
