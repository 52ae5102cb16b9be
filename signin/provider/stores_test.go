package provider_test

import (
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"sync"
	"testing"

	"github.com/userkit/userkit/internal/pgtest"
	"github.com/userkit/userkit/internal/providertest"
	"github.com/userkit/userkit/signin/provider"
	"github.com/userkit/userkit/store"
	"github.com/userkit/userkit/users"
)

func TestTwoInstancesShareRoundTripsAndTokens(t *testing.T) {
	t.Run("SQLite", func(t *testing.T) { testTwoInstances(t, filepath.Join(t.TempDir(), "users.db")) })
	t.Run("PostgreSQL", func(t *testing.T) { testTwoInstances(t, pgtest.URL(t)) })
}

func testTwoInstances(t *testing.T, database string) {
	standIn, nobody := providertest.New(t), users.Actor{}
	standIn.Behave(behaviour{ReusesCodes: true}) // so that only the Service stands in a replay's way
	var instances [2]*users.Service
	for i := range instances {
		db, err := store.Open(t.Context(), database)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { db.Close() })
		corp := provider.OpenID("corp", standIn.Issuer, options(standIn))
		corp.SignUp = true
		instances[i], err = users.New(db, users.Config{
			Providers: []users.Provider{corp}, Logger: slog.New(slog.DiscardHandler),
			Links: users.Links{ProviderCallback: "https://example.com/providers/{name}/callback"},
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	// onBoth makes a call on both instances at once, and counts how they ended.
	onBoth := func(refusal error, call func(svc *users.Service, i int) (users.ProviderResult, error)) string {
		var results [2]users.ProviderResult
		var errs [2]error
		var group sync.WaitGroup
		for i, svc := range instances {
			group.Go(func() { results[i], errs[i] = call(svc, i) })
		}
		group.Wait()
		var created, signedIn int
		for i, result := range results {
			if errs[i] != nil && !errors.Is(errs[i], refusal) {
				t.Errorf("instance %d: %v", i, errs[i])
			}
			if result.Created {
				created++
			}
			if result.Token != "" {
				signedIn++
			}
		}
		return fmt.Sprintf("%d created, %d signed in", created, signedIn)
	}
	roundTrip := func(name string) users.ProviderCallback {
		standIn.SignInAs(claims{"sub": name, "preferred_username": name, "email": name + "@example.com"})
		redirect, err := instances[0].BeginProviderSignIn(t.Context(), nobody, users.ProviderStart{Provider: "corp"})
		if err != nil {
			t.Fatal(err)
		}
		return users.ProviderCallback{Provider: "corp", Params: standIn.Visit(t, redirect.URL), Browser: redirect.Browser}
	}

	twoTabs := []users.ProviderCallback{roundTrip("ann"), roundTrip("ann")}
	if got := onBoth(nil, func(svc *users.Service, i int) (users.ProviderResult, error) {
		return svc.FinishProviderSignIn(t.Context(), nobody, twoTabs[i])
	}); got != "1 created, 2 signed in" {
		t.Errorf("a newcomer in two tabs: %s", got)
	}
	replayed := roundTrip("bob")
	if got := onBoth(users.ErrUnknownToken, func(svc *users.Service, _ int) (users.ProviderResult, error) {
		return svc.FinishProviderSignIn(t.Context(), nobody, replayed)
	}); got != "1 created, 1 signed in" {
		t.Errorf("one callback twice: %s", got)
	}
	proof := users.IDTokenProof{Provider: "corp", IDToken: users.Secret(standIn.IDToken(claims{"sub": "ann"}))}
	if got := onBoth(users.ErrUnauthenticated, func(svc *users.Service, _ int) (users.ProviderResult, error) {
		return svc.SignInWithIDToken(t.Context(), nobody, proof)
	}); got != "0 created, 1 signed in" {
		t.Errorf("one ID token twice: %s", got)
	}
}
