package httpapi_test

import (
	"context"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"

	"github.com/userkit/userkit/httpapi"
	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/users"
)

// signInForm handles the POST of a form with the fields login, password and next.
func signInForm(svc *users.Service, site *httpapi.Site) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		var in users.SignedIn
		from, err := site.Anonymous(r)
		if err == nil {
			in, err = svc.SignIn(r.Context(), from, users.Proof{Login: r.FormValue("login"), Password: users.Secret(r.FormValue("password"))})
		}
		if err != nil {
			site.WriteError(w, r, err)
			return
		}
		site.SetCookie(w, r, in)
		http.Redirect(w, r, site.ReturnAddress(r.FormValue("next"), "/"), http.StatusSeeOther)
	}
}

func ExampleSite() {
	svc, err := users.New(memory.New(), users.Config{})
	if err != nil {
		log.Fatal(err)
	}
	if _, err := svc.Create(context.Background(), users.System, users.NewUser{Username: "ann", Password: "a kettle at dawn"}); err != nil {
		log.Fatal(err)
	}
	handler := signInForm(svc, httpapi.NewSite(svc, nil))

	w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodPost, "/", strings.NewReader("login=ann&password=a+kettle+at+dawn&next=/notes"))
	r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	handler.ServeHTTP(w, r)
	fmt.Println(w.Code, w.Header().Get("Location"), w.Result().Cookies()[0].Name)
	// Output: 303 /notes userkit_session
}
