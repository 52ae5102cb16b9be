//go:build released

package released

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
)

// The tests of httpapi hold openapi.json to what is really served, so comparing
// the descriptions compares the APIs.
func TestTheNativeAPIKeepsAllThatItDescribed(t *testing.T) {
	forEachRelease(t, func(t *testing.T, _ release, old checkout) {
		before, now := describedBy(t, old), describedBy(t, today)
		for _, offer := range slices.Sorted(maps.Keys(before.offers)) {
			if !now.offers[offer] {
				t.Errorf("gone: %s", offer)
			}
		}
		for _, input := range slices.Sorted(maps.Keys(now.required)) {
			if before.offers[now.required[input]] && before.required[input] == "" {
				t.Errorf("newly required: %s", input)
			}
		}
	})
}

// A description is an OpenAPI document as lines such as "GET /users 200 application/json .total".
type description struct {
	offers   map[string]bool   // each route, parameter, status, header, member, type and value
	required map[string]string // each input that must be given, with the offer that it is part of
}

func describedBy(t *testing.T, c checkout) description {
	d := description{offers: map[string]bool{}, required: map[string]string{}}
	spec := must(openapi3.NewLoader().LoadFromFile(c.path("httpapi/openapi.json")))(t)
	for path, item := range spec.Paths.Map() {
		for method, operation := range item.Operations() {
			d.addOperation(method+" "+path, item.Parameters, operation)
		}
	}
	if len(d.offers) == 0 {
		t.Fatalf("%s describes nothing", c.dir)
	}
	return d
}

func (d description) addOperation(route string, shared openapi3.Parameters, operation *openapi3.Operation) {
	d.offers[route] = true
	for _, parameter := range slices.Concat(shared, operation.Parameters) {
		name := route + " " + parameter.Value.In + " " + parameter.Value.Name
		d.addSchema(name, parameter.Value.Schema, true)
		if parameter.Value.Required {
			d.required[name] = route
		}
	}
	if body := operation.RequestBody; body != nil {
		for kind, content := range body.Value.Content {
			d.addSchema(route+" body "+kind+" ", content.Schema, true)
		}
		if body.Value.Required {
			d.required[route+" body"] = route
		}
	}
	for status, response := range operation.Responses.Map() {
		reply := route + " " + status
		d.offers[reply] = true
		for header := range response.Value.Headers {
			d.offers[reply+" header "+header] = true
		}
		for kind, content := range response.Value.Content {
			d.addSchema(reply+" "+kind+" ", content.Schema, false)
		}
	}
}

func (d description) addSchema(name string, ref *openapi3.SchemaRef, isInput bool) {
	d.offers[name] = true
	const maxDepth = 8 // ends a schema that refers to itself
	if ref == nil || strings.Count(name, ".") > maxDepth {
		return
	}
	schema := ref.Value
	for _, kind := range schema.Type.Slice() {
		d.offers[name+" as "+kind] = true
	}
	for _, value := range schema.Enum {
		d.offers[fmt.Sprintf("%s = %v", name, value)] = true
	}
	for _, member := range schema.Required {
		if isInput {
			d.required[name+"."+member] = name
		}
	}
	for member, property := range schema.Properties {
		d.addSchema(name+"."+member, property, isInput)
	}
	if schema.Items != nil {
		d.addSchema(name+"[]", schema.Items, isInput)
	}
	for _, part := range schema.AllOf {
		d.addSchema(name, part, isInput)
	}
	// What one alternative requires, a client can avoid by choosing another.
	for _, alternative := range slices.Concat(schema.OneOf, schema.AnyOf) {
		d.addSchema(name, alternative, false)
	}
}
