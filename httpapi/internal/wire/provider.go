package wire

import (
	"encoding/base64"
	"encoding/json"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/userkit/userkit/users"
)

// The round trip to a provider. It may begin at the API or at the pages, and end
// at either, so its cookies have the path "/".
const (
	tripCookie    = "_trip"    // ties a trip to the browser that began it
	outcomeCookie = "_outcome" // carries a refusal from the API to the pages

	maxCookieBytes = 3800 // browsers drop a cookie of over 4,096, name included
)

// BeginProvider starts a round trip, and returns the provider's page to send the
// browser to. It fills in start.Browser, and drops a start.Next that people may
// not return to.
func (s *Site) BeginProvider(w http.ResponseWriter, r *http.Request, actor users.Actor, start users.ProviderStart) (string, error) {
	if err := checkStartsOrigin(r, start); err != nil {
		return "", err
	}
	if !s.MayReturnTo(start.Next) {
		start.Next = ""
	}
	start.Browser = users.Secret(s.sideCookie(r, tripCookie))
	trip, err := s.Service.BeginProviderSignIn(r.Context(), actor, start)
	if err != nil {
		return "", err
	}
	s.setSideCookie(w, r, tripCookie, string(trip.Browser), trip.ExpiresAt.Sub(s.Config.Now()))
	return trip.URL, nil
}

// checkStartsOrigin refuses a trip that another site starts, unless it is a plain
// sign-in through a link that the person has followed.
func checkStartsOrigin(r *http.Request, start users.ProviderStart) error {
	refusal := &users.Error{Kind: users.ErrForbidden, Reason: ErrCrossOrigin}
	switch target := r.Header.Get("Sec-Fetch-Dest"); {
	case r.Header.Get("Sec-Fetch-Site") != "cross-site":
		return nil
	// The other site could sign the browser in at the provider as itself, and have that
	// identity linked to the person's account. With an invitation of its own, it could
	// get the person's identity linked to its account.
	case start.Link || start.Invitation != "":
		refusal.Message = "linking an account must start on this site"
	// Images or frames on the other site could use up the person's rate limit.
	case target != "" && target != "document":
		refusal.Message = "signing in with a provider must start with a link"
	default:
		return nil
	}
	return refusal
}

// FinishProvider ends a round trip at its callback, which r must be a GET of. If
// that signs somebody in, it sets the session cookie.
func (s *Site) FinishProvider(w http.ResponseWriter, r *http.Request, actor users.Actor, provider string) (users.ProviderResult, error) {
	w.Header().Set("Referrer-Policy", "no-referrer") // the URL has the code
	result, err := s.Service.FinishProviderSignIn(r.Context(), actor, users.ProviderCallback{
		Provider: provider, Params: r.URL.Query(), Browser: users.Secret(s.sideCookie(r, tripCookie)),
	})
	if err == nil && result.Token != "" {
		s.ReplaceSession(w, r, result.SignedIn)
	}
	return result, Reported(err)
}

// RelayProviderPost answers a callback that is a POST, as Apple's is. It comes
// from the provider's site, and so without our cookies. A redirect turns it into a
// GET, which has them. It changes nothing, and so needs no origin check.
func (s *Site) RelayProviderPost(w http.ResponseWriter, r *http.Request) error {
	const mostThatAURLHolds = 8 << 10
	r.Body = http.MaxBytesReader(w, r.Body, mostThatAURLHolds)
	if err := r.ParseForm(); err != nil {
		return badBody("the provider's answer is malformed or too long")
	}
	w.Header().Set("Referrer-Policy", "no-referrer")
	Redirect(w, "?"+r.Form.Encode())
	return nil
}

// An Outcome is a round trip that ended in neither a session nor a link. It comes
// back from the browser, so nothing is granted by it but through its challenge.
type Outcome struct {
	Next    string
	Link    bool
	Refusal *users.Error
}

// outcomeJSON spells out the challenge, which a Secret would hide.
type outcomeJSON struct {
	Next, Message, Challenge string
	Link                     bool
	Kind                     users.Kind
	Reason                   users.Reason
	Factors                  []users.Way
	Fields                   []users.FieldError
}

// HandToPages sends the browser to the page that deals with a refusal, which
// gets it from TakeOutcome. PagesPath must be set.
func (s *Site) HandToPages(w http.ResponseWriter, r *http.Request, provider string, o Outcome) {
	e := o.Refusal
	fields := outcomeJSON{o.Next, e.Message, string(e.Challenge), o.Link, e.Kind, e.Reason, e.Factors, e.Fields}
	encode := func() string {
		data, _ := json.Marshal(fields) // of plain values
		return base64.RawURLEncoding.EncodeToString(data)
	}
	for _, shorten := range []func(){func() { fields.Fields = nil }, func() { fields.Next = "" }, func() { fields.Message = "" }} {
		if len(encode()) > maxCookieBytes {
			shorten()
		}
	}
	encoded := encode()
	s.setSideCookie(w, r, outcomeCookie, encoded+"."+s.Sealer.Seal(outcomeCookie+encoded, ""), 5*time.Minute)
	Redirect(w, strings.TrimSuffix(s.PagesPath, "/")+"/providers/"+url.PathEscape(provider)+"/finish")
}

// TakeOutcome returns what HandToPages left in the browser, once. If the cookie's
// signature doesn't verify, the messages are replaced: they may be a stranger's. The
// rest is kept, since the cookie may also be from another process that shares no key.
func (s *Site) TakeOutcome(w http.ResponseWriter, r *http.Request) (o Outcome, found bool) {
	var fields outcomeJSON
	encoded, signature, _ := strings.Cut(s.sideCookie(r, outcomeCookie), ".")
	data, err := base64.RawURLEncoding.DecodeString(encoded)
	if err != nil || json.Unmarshal(data, &fields) != nil || fields.Kind == "" {
		return Outcome{}, false
	}
	s.setSideCookie(w, r, outcomeCookie, "", -time.Second)
	if _, signed := s.Sealer.Open(outcomeCookie+encoded, signature); !signed || fields.Message == "" {
		fields.Message = "that was refused"
		for i := range fields.Fields {
			fields.Fields[i].Message = "is wrong"
		}
	}
	if s.MayReturnTo(fields.Next) {
		o.Next = fields.Next
	}
	o.Link, o.Refusal = fields.Link, &users.Error{
		Kind: fields.Kind, Reason: fields.Reason, Message: fields.Message,
		Challenge: users.Secret(fields.Challenge), Factors: fields.Factors, Fields: fields.Fields,
	}
	return o, true
}

func (s *Site) sideCookie(r *http.Request, suffix string) string {
	if cookie, err := r.Cookie(s.CookieName + suffix); err == nil {
		return cookie.Value
	}
	return ""
}

func (s *Site) setSideCookie(w http.ResponseWriter, r *http.Request, suffix, value string, lifetime time.Duration) {
	cookie := s.cookie(r, value, lifetime)
	cookie.Name, cookie.Path = cookie.Name+suffix, "/"
	http.SetCookie(w, cookie)
}
