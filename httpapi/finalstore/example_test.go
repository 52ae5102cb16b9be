package finalstore_test

import (
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"

	"github.com/userkit/userkit/httpapi/finalstore"
	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/users"
)

func ExampleHandler() {
	svc, err := users.New(memory.New(), finalstore.Preset())
	if err != nil {
		log.Fatal(err)
	}
	otherRoutes := http.NewServeMux()
	root := finalstore.Handler(svc, &finalstore.Options{Next: otherRoutes})

	// An empty body makes a guest.
	reply := httptest.NewRecorder()
	root.ServeHTTP(reply, httptest.NewRequest(http.MethodPost, "/api/users.json", nil))
	fmt.Println(reply.Code, reply.Body)
	// Output: 201 {"id":"1","ok":true}
}
