package provider_test

import (
	"errors"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"strings"
	"testing"

	"github.com/userkit/userkit/internal/providertest"
	"github.com/userkit/userkit/signin/provider"
	"github.com/userkit/userkit/users"
)

func TestACertifiedProviderAcceptsUs(t *testing.T) {
	issuer := providertest.Certified(t, callbackURL)
	p := provider.OpenID("corp", issuer, provider.Options{ClientID: providertest.ClientID, ClientSecret: providertest.ClientSecret, TrustEmail: true})
	jar, _ := cookiejar.New(nil)
	browser := &http.Client{Jar: jar, CheckRedirect: func(r *http.Request, _ []*http.Request) error {
		if !strings.HasPrefix(r.URL.String(), issuer+"/") {
			return http.ErrUseLastResponse
		}
		return nil
	}}
	// roundTrip submits one form on each of the provider's pages.
	roundTrip := func(trip users.ProviderTrip, forms ...url.Values) (users.ProviderUser, error) {
		authURL, err := p.Connector.AuthURL(t.Context(), trip)
		if err != nil {
			t.Fatal(err)
		}
		page, err := browser.Get(authURL)
		for ; err == nil && len(forms) > 0 && page.StatusCode == http.StatusOK; forms = forms[1:] {
			page.Body.Close()
			page, err = browser.PostForm(page.Request.URL.String(), forms[0])
		}
		if err != nil {
			t.Fatal(err)
		}
		defer page.Body.Close()
		back, err := page.Location()
		if err != nil || len(forms) > 0 {
			t.Fatalf("it ended with %s at %s, and %d forms left", page.Status, page.Request.URL, len(forms))
		}
		return p.Connector.Identify(t.Context(), trip, back.Query())
	}
	login := url.Values{"login": {"ann"}}
	if _, err := roundTrip(newTrip(), login, url.Values{"deny": {""}}); !errors.Is(err, users.ErrProviderRefused) {
		t.Errorf("after a refusal: got %v", err)
	}
	u, err := roundTrip(newTrip(), url.Values{})
	if err != nil || u.Subject != "ann" || u.Email != "ann@example.com" || !u.EmailVerified || u.Name != "Ann Example" || u.AuthenticatedAt.IsZero() {
		t.Errorf("got %+v, %v", u, err)
	}
	fresh := newTrip()
	fresh.Fresh = true
	if _, err := roundTrip(fresh, login); err != nil {
		t.Errorf("asked to check the person again: %v", err)
	}
}
