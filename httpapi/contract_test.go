package httpapi_test

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"

	"github.com/userkit/userkit/httpapi"
)

var (
	spec    *openapi3.T
	matcher = http.NewServeMux() // finds the description's path for a request
	reached sync.Map             // of "GET /users 200"
)

// TestMain fails a whole run in which a described success was never seen.
func TestMain(m *testing.M) {
	var err error
	if spec, err = openapi3.NewLoader().LoadFromFile("openapi.json"); err != nil {
		panic(err)
	}
	for path := range spec.Paths.Map() {
		matcher.Handle(path, http.NotFoundHandler())
	}
	status := m.Run()
	if status != 0 || slices.ContainsFunc([]string{"test.run", "test.skip", "test.list"}, isSet) {
		os.Exit(status)
	}
	for _, route := range describedRoutes() {
		method, path, _ := strings.Cut(route, " ")
		for code := range spec.Paths.Value(path).GetOperation(method).Responses.Map() {
			if _, seen := reached.Load(route + " " + code); !seen && code < "400" {
				fmt.Println("FAIL: no test reaches", route, code)
				status = 1
			}
		}
	}
	os.Exit(status)
}

func isSet(name string) bool { return flag.Lookup(name).Value.String() != "" }

func describedRoutes() []string {
	var routes []string
	for path, item := range spec.Paths.Map() {
		for method := range item.Operations() {
			routes = append(routes, method+" "+path)
		}
	}
	slices.Sort(routes)
	return routes
}

func TestTheDescriptionHasExactlyTheRoutes(t *testing.T) {
	if err := spec.Validate(t.Context()); err != nil {
		t.Error(err)
	}
	same(t, describedRoutes(), httpapi.Routes())
}

// checkContract holds every reply, and every request that was accepted, against
// openapi.json. r's path has no mount prefix.
func checkContract(t testing.TB, r *http.Request, body []byte, w *httptest.ResponseRecorder, lenient bool) {
	t.Helper()
	matcher.ServeHTTP(httptest.NewRecorder(), r) // sets r.Pattern and the path's values
	item := spec.Paths.Value(r.Pattern)
	if r.Method == http.MethodHead || r.Method == http.MethodOptions {
		return
	}
	if item == nil || item.Operations()[r.Method] == nil {
		if w.Code != http.StatusNotFound && w.Code != http.StatusMethodNotAllowed {
			t.Errorf("%s %s gave %d, but is not described", r.Method, r.URL, w.Code)
		}
		checkDeclared(t, "reply", spec.Components.Schemas["Problem"].Value, w.Body.Bytes())
		return
	}
	operation := item.GetOperation(r.Method)
	input := &openapi3filter.RequestValidationInput{
		Request: r, PathParams: map[string]string{"user": r.PathValue("user"), "id": r.PathValue("id"), "name": r.PathValue("name")},
		Route:   &routers.Route{Spec: spec, Path: r.Pattern, PathItem: item, Method: r.Method, Operation: operation},
		Options: &openapi3filter.Options{AuthenticationFunc: openapi3filter.NoopAuthenticationFunc, SkipSettingDefaults: true},
	}
	described := operation.Responses.Status(w.Code)
	if w.Code < 400 {
		if described == nil {
			t.Fatalf("%s %s gave %d, which is not described", r.Method, r.URL, w.Code)
		}
		reached.Store(fmt.Sprint(r.Method, " ", r.Pattern, " ", w.Code), true)
		if !lenient {
			checkRequest(t, input, body)
		}
	} else if described == nil {
		described = operation.Responses.Default()
	}
	err := openapi3filter.ValidateResponse(t.Context(), &openapi3filter.ResponseValidationInput{
		RequestValidationInput: input, Status: w.Code, Header: w.Header(), Body: io.NopCloser(bytes.NewReader(w.Body.Bytes())),
	})
	if err != nil {
		t.Errorf("the reply to %s %s breaks the description: %v", r.Method, r.URL, err)
	}
	if kind := w.Header().Get("Content-Type"); strings.HasSuffix(kind, "json") && len(described.Value.Content) > 0 {
		checkDeclared(t, "reply", described.Value.Content.Get(kind).Schema.Value, w.Body.Bytes())
	} else if len(described.Value.Content) == 0 && w.Body.Len() > 0 {
		t.Errorf("the reply to %s %s has a body that is not described", r.Method, r.URL)
	}
}

func checkRequest(t testing.TB, input *openapi3filter.RequestValidationInput, body []byte) {
	t.Helper()
	r, operation := input.Request, input.Route.Operation
	r.Body = io.NopCloser(bytes.NewReader(body))
	input.Options.RejectWhenRequestBodyNotSpecified = true
	if err := openapi3filter.ValidateRequest(t.Context(), input); err != nil {
		t.Errorf("%s %s was accepted, but breaks the description: %v", r.Method, r.URL, err)
	}
	for name := range r.URL.Query() {
		if name, _, _ = strings.Cut(name, "["); operation.Parameters.GetByInAndName("query", name) == nil {
			t.Errorf("%s %s: the parameter %s is not described", r.Method, r.URL, name)
		}
	}
	if kind := r.Header.Get("Content-Type"); strings.HasSuffix(kind, "json") && operation.RequestBody != nil {
		checkDeclared(t, "request", operation.RequestBody.Value.Content.Get(kind).Schema.Value, body)
	}
}

// checkDeclared fails for a member that the schema doesn't name. The schemas
// themselves allow more, so that clients survive later additions.
func checkDeclared(t testing.TB, where string, schema *openapi3.Schema, value json.RawMessage) {
	t.Helper()
	var items []json.RawMessage
	if schema.Items != nil && json.Unmarshal(value, &items) == nil {
		for _, item := range items {
			checkDeclared(t, where+"[]", schema.Items.Value, item)
		}
	}
	properties := propertiesOf(schema)
	var members map[string]json.RawMessage
	if len(properties) == 0 || json.Unmarshal(value, &members) != nil {
		return
	}
	for name, member := range members {
		if properties[name] == nil {
			t.Errorf("%s.%s is not described", where, name)
		} else {
			checkDeclared(t, where+"."+name, properties[name].Value, member)
		}
	}
}

func propertiesOf(schema *openapi3.Schema) openapi3.Schemas {
	properties := openapi3.Schemas{}
	maps.Copy(properties, schema.Properties)
	for _, part := range slices.Concat(schema.AllOf, schema.AnyOf) {
		maps.Copy(properties, propertiesOf(part.Value))
	}
	return properties
}
