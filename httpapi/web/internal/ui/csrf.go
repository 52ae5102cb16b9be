package ui

import (
	"crypto/rand"
	"crypto/subtle"
)

const csrfCookie = "userkit_proof"

// hideTokenFromReferrers sets "Referrer-Policy: no-referrer" on a page whose URL has a token.
//
// Under that policy a browser posts the page's form with "Origin: null", and over
// plain http it sends no Sec-Fetch-Site either, so the post looks cross-origin. Such
// a post is accepted if it repeats the value of a cookie (a double-submit CSRF token),
// which another site can neither read nor make the browser send with a post.
func (v *Visit) hideTokenFromReferrers() {
	v.W.Header().Set("Referrer-Policy", "no-referrer")
	if v.csrfToken = v.Cookie(csrfCookie); v.csrfToken == "" {
		v.csrfToken = rand.Text()
		v.SetPageCookie(csrfCookie, v.csrfToken, 0)
		return
	}
	unmarked := v.R.Header.Get("Origin") == "null" && v.R.Header.Get("Sec-Fetch-Site") == ""
	if unmarked && subtle.ConstantTimeCompare([]byte(v.Query("proof")), []byte(v.csrfToken)) == 1 {
		v.R = v.R.Clone(v.Ctx)
		v.R.Header.Del("Origin")
	}
}
