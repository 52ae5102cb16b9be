package httpapi

import (
	"cmp"
	"net/http"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

type providerJSON struct {
	Name  string `json:"name"`
	Label string `json:"label"`
}

func listProviders(c *call) error {
	return sendList(c, c.Config.Providers, nil, func(p users.Provider) providerJSON { return providerJSON{p.Name, p.Label} })
}

func startProvider(c *call) error {
	in := &c.query
	start := users.ProviderStart{
		Provider: c.r.PathValue("name"), Next: valueOf(in.text("next")), Link: valueOf(in.boolean("link")),
		Fresh: valueOf(in.boolean("fresh")), Invitation: users.Secret(valueOf(in.text("invitation"))),
	}
	if err := c.check(); err != nil {
		return err
	}
	if start.Link && c.actor.MustEnrol() {
		return c.failTrip(start.Next, start.Link, c.actor.RequireUser())
	}
	address, err := c.BeginProvider(c.w, c.r, unlessEnrolling(c.actor), start)
	if err != nil {
		return c.failTrip(start.Next, start.Link, err)
	}
	wire.Redirect(c.w, address)
	return nil
}

// finishProvider doesn't refuse unknown parameters, since providers add their own.
func finishProvider(c *call) error {
	if c.r.Method == http.MethodHead { // a link checker must not use up the trip
		wire.WriteStatus(c.w, http.StatusOK)
		return nil
	}
	result, err := c.FinishProvider(c.w, c.r, c.actor, c.r.PathValue("name"))
	if err != nil {
		return c.failTrip(result.Next, result.Link, err)
	}
	wire.Redirect(c.w, cmp.Or(result.Next, c.PagesPath, "/"))
	return nil
}

func relayProviderPost(c *call) error { return c.RelayProviderPost(c.w, c.r) }

// failTrip hands a refusal to the pages, since a person is looking at the reply.
// It stays an error where there are no pages, or if the client asks for JSON.
func (c *call) failTrip(next string, link bool, err error) error {
	if c.PagesPath == "" || strings.Contains(c.r.Header.Get("Accept"), "json") {
		return err
	}
	c.Report(c.r, c.actor, c.r.Pattern, err)
	shown, _ := c.Explain(c.w, c.r, err)
	c.w.Header().Del("Retry-After") // on a redirect it would ask the browser to wait
	c.HandToPages(c.w, c.r, c.r.PathValue("name"), wire.Outcome{Next: next, Link: link, Refusal: shown})
	return nil
}

type outcomeJSON struct {
	Next    string  `json:"next"`
	Link    bool    `json:"link"`
	Problem problem `json:"problem"`
}

// takeOutcome gives a host's own page at PagesPath what failTrip has handed to it.
func takeOutcome(c *call) error {
	if err := c.check(); err != nil {
		return err
	}
	outcome, found := c.TakeOutcome(c.w, c.r)
	if !found {
		return &users.Error{Kind: users.ErrNotFound, Message: "no sign-in with a provider is waiting in this browser"}
	}
	c.noStore()
	wire.WriteJSON(c.w, http.StatusOK, outcomeJSON{outcome.Next, outcome.Link, problemOf(outcome.Refusal, wire.StatusOf(outcome.Refusal.Kind))})
	return nil
}

func signInWithIDToken(c *call) error {
	proof := users.IDTokenProof{Provider: c.r.PathValue("name"), IDToken: c.body.secret("id_token"), Nonce: valueOf(c.body.text("nonce"))}
	if err := c.check(); err != nil {
		return err
	}
	result, err := c.Service.SignInWithIDToken(c.ctx, c.actor, proof)
	return c.sendSession(&result.SignedIn, wire.Reported(err))
}

func finishProviderSignUp(c *call) error {
	challenge := c.body.secret("challenge")
	c.body.refuse("password", users.CodeForbidden, "can't be chosen here; leave it out")
	r := c.registration()
	if challenge == "" {
		return c.check()
	}
	result, err := c.Service.FinishProviderSignUp(c.ctx, c.actor, challenge, r)
	return c.sendSession(&result.SignedIn, c.join(err))
}

type identityJSON struct {
	ID         uuid.UUID  `json:"id"`
	Provider   string     `json:"provider"`
	Label      string     `json:"label"`
	Issuer     string     `json:"issuer"`
	Subject    string     `json:"subject"`
	Account    string     `json:"account"`
	CreatedAt  time.Time  `json:"created_at"`
	LastUsedAt *time.Time `json:"last_used_at"`
}

func listIdentities(c *call) error {
	identities, err := c.Service.Identities(c.ctx, c.actor, c.target())
	return sendList(c, identities, err, func(i users.Identity) identityJSON {
		return identityJSON{i.ID, i.Provider, i.Label, i.Issuer, i.Subject, i.Account, i.CreatedAt, orNull(i.LastUsedAt)}
	})
}

func unlinkIdentity(c *call) error {
	return c.do(http.StatusNoContent, func() error { return c.Service.UnlinkIdentity(c.ctx, c.actor, c.target(), c.pathUUID("id")) })
}
