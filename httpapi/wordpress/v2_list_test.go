package wordpress_test

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func TestListFiltersAndOrders(t *testing.T) {
	s := newNewsroom(t)
	for _, tc := range []struct {
		as, query string
		ids       []int
	}{
		{"root", "", []int{1, 2, 3, 4, 5, 6}},
		{"root", "include=&exclude=&slug=&roles=&capabilities=&search=&has_published_posts=0&other=1", []int{1, 2, 3, 4, 5, 6}},
		{"root", "order=desc&per_page=2", []int{6, 5}},
		{"root", "orderby=name", []int{4, 3, 1, 5, 2, 6}},
		{"root", "orderby=slug&per_page=3", []int{3, 4, 2}},
		{"root", "orderby=email&per_page=3", []int{6, 4, 2}},
		{"root", "orderby=url&order=desc&per_page=2", []int{2, 4}},
		{"root", "orderby=registered_date&per_page=2", []int{1, 2}},
		{"root", "orderby=include&include[]=5&include[]=99&include[]=2", []int{5, 2}},
		{"root", "orderby=include_slugs&slug=sue,by-line,by", []int{5, 3}},
		{"root", "include[0]=2&include[1]=5&exclude=2&roles=author&search=zz&slug=x&who=authors&has_published_posts=1", []int{2, 5}},
		{"root", "exclude=1,6&roles=author,administrator,editor", []int{2, 3}},
		{"root", "roles=Author", []int{}},
		{"root", "capabilities=list_users,upload_files", []int{1, 2, 3, 6}},
		{"root", "capabilities=upload_files&roles=subscriber", []int{6}},
		{"root", "capabilities=fly", []int{6}},
		{"root", "capabilities=swim", []int{}},
		{"root", "capabilities=editor", []int{2}},
		{"root", "who=authors", []int{1, 2, 3, 4, 6}},
		{"root", "who=authors&roles=subscriber", []int{6}},
		{"root", "who=authors&capabilities=read", []int{1, 2, 3, 4, 6}},
		{"root", "who=authors&capabilities=read&roles=nobody", []int{}},
		{"root", "has_published_posts=true", []int{3}},
		{"root", "search=FIELD", []int{3, 4}},
		{"root", "search=0%25", []int{4}},
		{"root", "search=p_a", []int{}},
		{"root", "search=by-line", []int{}},
		{"root", "search=pi&search_columns[]=name", []int{}},
		{"root", "search=park&search_columns=username,email", []int{}},
		{"root", "search=field&search_columns=email", []int{3, 4}},
		{"root", "search=By-Line&search_columns=slug", []int{3}},
		{"root", "search=1&search_columns=id", []int{1}},
		{"root", "search=1&search_columns=id,name", []int{1, 4}},
		{"root", "search=1&search_columns=id,name&exclude=1", []int{4}},
		{"root", "search=sue&search_columns=slug&slug=con", []int{}},
		{"root", "search_columns=id&per_page=2", []int{1, 2}},

		{"", "", []int{3}},
		{"", "include=1,2,3", []int{3}},
		{"", "who=authors", []int{3}},
		{"", "search=pia", []int{3}},
		{"", "search=field.test", []int{}},
		{"", "search=field.test&search_columns=email", []int{}},
		{"", "search=park&search_columns=email", []int{3}},
		{"", "search=1&search_columns=id", []int{}},
		{"sue", "", []int{3}},
		{"edda", "", []int{3}},
		{"edda", "include=2,3,4", []int{3}},
		{"con", "who=authors", []int{1, 2, 3, 4, 6}},
		{"con", "who=authors&include=2,5", []int{2}},
		{"con", "who=authors&has_published_posts=1", []int{3}},
	} {
		s.play(step{rule: tc.as + " " + tc.query, as: tc.as, req: "GET " + v2 + "?" + tc.query, ids: tc.ids})
	}
}

func TestListRefusals(t *testing.T) {
	s := newNewsroom(t)
	for _, query := range []string{
		"page=0", "page=", "per_page=0", "per_page=101", "offset=-1", "offset=1.5", "order=DESC", "orderby=login", "context=all",
		"include=1,two", "exclude[a]=1", "who=me", "search_columns=password", "has_published_posts=yes", "search=" + strings.Repeat("x", 255),
	} {
		s.play(invalid(regexp.MustCompile(`^\w+`).FindString(query), "GET "+v2+"?"+query, ""))
	}
	for query, code := range map[string]string{
		"roles=author": "rest_user_cannot_view", "capabilities=level_1": "rest_user_cannot_view",
		"include=3&roles=author": "rest_user_cannot_view", "context=edit": "rest_forbidden_context",
		"orderby=email": "rest_forbidden_orderby", "orderby=registered_date": "rest_forbidden_orderby",
	} {
		s.play(
			step{rule: "anonymous " + query, req: "GET " + v2 + "?" + query, status: 401, code: code},
			step{rule: "editor " + query, as: "edda", req: "GET " + v2 + "?" + query, status: 403, code: code},
		)
	}
	s.play(
		step{rule: "who needs edit_posts", as: "sue", req: "GET " + v2 + "?who=authors", status: 403, code: "rest_forbidden_who"},
		step{rule: "types come before permission", req: "GET " + v2 + "?context=edit&page=x", status: 400, code: "rest_invalid_param"},
	)
}

func TestPaging(t *testing.T) {
	s := newNewsroom(t)
	for _, tc := range []struct {
		query, total, pages, prev, next string
		ids                             []int
	}{
		{"", "6", "1", "", "", []int{1, 2, 3, 4, 5, 6}},
		{"per_page=4", "6", "2", "", "per_page=4&page=2", []int{1, 2, 3, 4}},
		{"page=2&per_page=2&offset=0", "6", "3", "per_page=2&page=1", "per_page=2&page=3", []int{3, 4}},
		{"per_page=3&page=2", "6", "2", "per_page=3&page=1", "", []int{4, 5, 6}},
		{"per_page=4&page=9223372036854775807", "6", "2", "per_page=4&page=2", "", []int{}},
		{"per_page=2&offset=3&page=7", "6", "3", "per_page=2&offset=1&page=2", "per_page=2&offset=5&page=4", []int{4, 5}},
		{"search=nobody", "0", "0", "", "", []int{}},
		{"per_page=1&include=2,4&x=<a>", "2", "2", "", "per_page=1&include=2%2C4&x=%3Ca%3E&page=2", []int{2}},
	} {
		var links []string
		for _, link := range [][2]string{{tc.prev, "prev"}, {tc.next, "next"}} {
			if link[0] != "" {
				links = append(links, fmt.Sprintf("<%s/wp-json%s?%s>; rel=%q", origin, v2, link[0], link[1]))
			}
		}
		s.play(step{
			rule: tc.query, as: "root", req: "GET " + v2 + "?" + tc.query, ids: tc.ids,
			headers: headers{"X-WP-Total": tc.total, "X-WP-TotalPages": tc.pages, "Link": strings.Join(links, ", ")},
		})
	}
}

func TestFollowingNextVisitsEveryoneOnce(t *testing.T) {
	s := newNewsroom(t)
	next := regexp.MustCompile(`<` + origin + `/wp-json([^>]*)>; rel="next"`)
	for size := 1; size <= 7; size++ {
		for offset := range 7 {
			var seen []int
			path := []string{"", fmt.Sprintf("%s?per_page=%d&offset=%d", v2, size, offset)}
			for path != nil && len(seen) <= 6 {
				w := s.send(step{as: "root", req: "GET " + path[1]})
				for _, user := range decode[[]struct{ ID int }](t, w.Body.String()) {
					seen = append(seen, user.ID)
				}
				path = next.FindStringSubmatch(w.Header().Get("Link"))
			}
			if want := []int{1, 2, 3, 4, 5, 6}[offset:]; !slices.Equal(seen, want) {
				t.Errorf("%d a page from %d: got %v, want %v", size, offset, seen, want)
			}
		}
	}
}

func TestTheIndexHasTheDefaults(t *testing.T) {
	newNewsroom(t).play(step{rule: "OPTIONS", req: "OPTIONS " + v2, want: `{"endpoints":[{"args":{
		"context":{"default":"view"},"page":{"default":1},"per_page":{"default":10},"order":{"default":"asc"},"orderby":{"default":"id"},
		"include":{"default":[]},"exclude":{"default":[]},"search":{"default":"!"},
		"search_columns":{"default":[],"items":{"enum":["email","id","name","slug","username"]}}}},"?"]}`})
}
