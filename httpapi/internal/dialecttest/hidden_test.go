package dialecttest_test

import (
	"encoding/json"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/userkit/userkit/httpapi/internal/dialecttest"
	"github.com/userkit/userkit/httpapi/o2r"
	"github.com/userkit/userkit/httpapi/wordpress"
	"github.com/userkit/userkit/users"
)

// Two sites differ only in what a stranger may not see, so a stranger gets the same
// from both, whatever the order, the filter or the cursor.
func TestNoReplyDependsOnAHiddenField(t *testing.T) {
	uuids := regexp.MustCompile(`[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}`)
	replies := func(emailLogin bool, first, second string) (all []string) {
		cfg := o2r.Preset()
		cfg.EmailLogin = emailLogin
		site := dialecttest.New(t, cfg)
		for i, name := range []string{first, second} {
			n := users.NewUser{Email: name + "@post.test", FirstName: name, Slug: []string{"m", "n"}[i]}
			if !emailLogin {
				n.Username = name
			}
			site.Add(n)
		}
		mux := http.NewServeMux()
		mux.Handle("/", site.Handler)
		mux.Handle("/wp/", http.StripPrefix("/wp", wordpress.Handler(site.Service, &wordpress.Options{WordPress6: true})))
		site.Handler = mux
		get := func(path string) string {
			reply := site.Send(dialecttest.Step{Request: "GET " + path})
			body := reply.Body.String()
			// An order that is asked for may be refused, if it would need a hidden field.
			if reply.Code != http.StatusOK && (!strings.Contains(path, "orderby=") || !strings.Contains(body, `"field":"orderby"`)) {
				t.Errorf("%s gave %s", path, body)
			}
			all = append(all, path+" "+uuids.ReplaceAllString(body, ""))
			return body
		}
		for _, path := range []string{
			"/wp/wp/v2/users", "/wp/wp/v2/users?order=desc", "/wp/wp/v2/users?search=aaron", "/wp/wp/v2/users?search=aaron&search_columns=username,name",
			"/api/v1/user", "/api/users?words=aaron", "/api/users?search=aaron",
		} {
			get(path)
		}
		for _, order := range []string{"name", "display_name"} {
			var page struct {
				Next string `json:"next_cursor"`
			}
			for more := true; more; more = page.Next != "" {
				body := get("/api/users?per_page=1&orderby=" + order + "&cursor=" + page.Next)
				if page.Next = ""; json.Unmarshal([]byte(body), &page) != nil {
					t.Fatal(body)
				}
			}
		}
		return all
	}
	for _, emailLogin := range []bool{false, true} {
		one, other := replies(emailLogin, "aaron", "zelda"), replies(emailLogin, "zelda", "aaron")
		for i := range one {
			if one[i] != other[i] {
				t.Errorf("one site gives\n%s\nand the other\n%s", one[i], other[i])
			}
		}
	}
}
