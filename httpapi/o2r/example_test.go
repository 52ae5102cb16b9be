package o2r_test

import (
	"context"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"

	"github.com/userkit/userkit/httpapi/o2r"
	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/users"
)

func ExampleHandler() {
	svc, err := users.New(memory.New(), o2r.Preset())
	if err != nil {
		log.Fatal(err)
	}
	ann := users.NewUser{Username: "ann", Name: "Ann", ExternalID: "0000-0001-2345-6789"}
	if _, err := svc.Create(context.Background(), users.System, ann); err != nil {
		log.Fatal(err)
	}
	api := http.StripPrefix("/api/v1", o2r.Handler(svc, nil))

	reply := httptest.NewRecorder()
	api.ServeHTTP(reply, httptest.NewRequest(http.MethodGet, "/api/v1/user/0000-0001-2345-6789", nil))
	fmt.Print(reply.Body)
	// Output: {"id":"0000-0001-2345-6789","name":"Ann"}
}
