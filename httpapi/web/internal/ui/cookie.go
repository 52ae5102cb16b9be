package ui

import (
	"net/http"
	"strings"
	"time"
)

// MaxCookieValue leaves room for the name and the attributes in the 4,096 bytes that
// browsers keep of a cookie.
const MaxCookieValue = 3500

// SetPageCookie sets a cookie that browsers send only to the pages. With an age of 0
// it lasts until the browser is closed.
func (v *Visit) SetPageCookie(name, value string, age time.Duration) {
	http.SetCookie(v.W, &http.Cookie{
		Name: name, Value: value, Path: v.Prefix + "/", MaxAge: int(age.Seconds()),
		HttpOnly: true, SameSite: http.SameSiteLaxMode, Secure: strings.HasPrefix(v.Root(v.R), "https:"),
	})
}

// ClearPageCookie removes such a cookie, if the browser has it.
func (v *Visit) ClearPageCookie(name string) {
	if v.Cookie(name) != "" {
		v.SetPageCookie(name, "", -time.Second)
	}
}

// Cookie returns the value of a cookie, or "".
func (v *Visit) Cookie(name string) string {
	if cookie, err := v.R.Cookie(name); err == nil {
		return cookie.Value
	}
	return ""
}
