package passkey_test

import (
	"fmt"
	"log"

	"github.com/userkit/userkit/signin/passkey"
	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/users"
)

func Example() {
	passkeys, err := passkey.New(passkey.Options{URL: "https://example.com", SiteName: "Acme"})
	if err != nil {
		log.Fatal(err)
	}
	svc, err := users.New(memory.New(), users.Config{Passkeys: passkeys})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(svc.Config().Passkeys != nil)
	// Output: true
}
