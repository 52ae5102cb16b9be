package provider_test

import (
	"fmt"
	"log"

	"github.com/userkit/userkit/signin/provider"
	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/users"
)

func Example() {
	google := provider.Google(provider.Options{ClientID: "1234.apps.googleusercontent.com", ClientSecret: "from the environment"})
	google.SignUp = true // newcomers get an account

	svc, err := users.New(memory.New(), users.Config{
		Providers: []users.Provider{google},
		// Links in package httpapi/web sets this for its pages.
		Links: users.Links{ProviderCallback: "https://example.com/account/providers/{name}/callback"},
	})
	if err != nil {
		log.Fatal(err)
	}
	for _, p := range svc.Config().Providers {
		fmt.Println(p.Name, p.Label)
	}
	// Output: google Google
}
