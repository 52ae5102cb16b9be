//go:build released

package released

import (
	"encoding/json"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// A release's tests that use only exported names are programs written against
// it, and state its routes, parameters, statuses and flows. Those of the pages
// and the mails are left out, since markup and wording may change.
var (
	routeTests = []string{
		"httpapi", "httpapi/wordpress", "httpapi/plone", "httpapi/o2r", "httpapi/finalstore", "httpapi/internal/dialecttest",
	}
	flowTests   = []string{"users", "usercsv"}
	testHelpers = []string{"httpapi/internal/dialecttest", "internal/hashtest"}
)

func TestTheReleasedTestsPass(t *testing.T) {
	forEachRelease(t, func(t *testing.T, r release, old checkout) {
		overlay{}.withTestsOf(t, old).test(t, slices.Concat(flowTests, routeTests), r.uncorrected(t, old))
	})
}

func TestAStoreWrittenForTheReleaseCarriesItsFlows(t *testing.T) {
	forEachRelease(t, func(t *testing.T, r release, old checkout) {
		store := overlay{}.withStoreOf(t, old)
		store.withTestsOf(t, old).test(t, slices.Concat(flowTests, routeTests), r.uncorrected(t, old))
		if len(r.corrected) > 0 {
			store.test(t, slices.Concat(flowTests, routeTests), slices.Collect(maps.Keys(r.corrected)))
		}
	})
}

// uncorrected returns the release's tests that must pass as they were, each as "folder.TestName".
func (r release) uncorrected(t *testing.T, old checkout) (names []string) {
	for _, folder := range slices.Concat(flowTests, routeTests) {
		for _, file := range parseAll(t, old.path(folder+"/*_test.go")) {
			for _, declaration := range file.Decls {
				function, ok := declaration.(*ast.FuncDecl)
				if ok && isExternalTest(file) && strings.HasPrefix(function.Name.Name, "Test") && function.Name.Name != "TestMain" {
					names = append(names, folder+"."+function.Name.Name)
				}
			}
		}
	}
	for name := range r.corrected {
		if !slices.Contains(names, name) {
			t.Errorf("%s is listed as corrected, but the release has no such test", name)
		}
	}
	return slices.DeleteFunc(names, func(name string) bool { return r.corrected[name] != "" })
}

func isExternalTest(file *ast.File) bool { return strings.HasSuffix(file.Name.Name, "_test") }

// parseAll parses the Go files that match a pattern, and returns them by path.
func parseAll(t *testing.T, pattern string) map[string]*ast.File {
	files := map[string]*ast.File{}
	for _, name := range must(filepath.Glob(pattern))(t) {
		files[name] = must(parser.ParseFile(token.NewFileSet(), name, nil, parser.SkipObjectResolution))(t)
	}
	return files
}

// An overlay changes today's source for one run of the go command. It maps a
// file's path to the file that stands in for it, or to "" to remove it.
type overlay map[string]string

func (o overlay) remove(t *testing.T, pattern string) {
	for _, name := range must(filepath.Glob(today.path(pattern)))(t) {
		o[name] = ""
	}
}

// withTestsOf returns o with a release's external tests in the place of today's tests.
func (o overlay) withTestsOf(t *testing.T, old checkout) overlay {
	o = maps.Clone(o)
	for _, folder := range testHelpers {
		o.remove(t, folder+"/*.go")
		for name := range parseAll(t, old.path(folder+"/*.go")) {
			o[today.path(path.Join(folder, filepath.Base(name)))] = name
		}
	}
	for _, folder := range slices.Concat(flowTests, routeTests) {
		o.remove(t, folder+"/*_test.go")
		delete(o, today.path(folder+"/export_test.go")) // it reaches into today's code
		for name, file := range parseAll(t, old.path(folder+"/*_test.go")) {
			if isExternalTest(file) {
				o[today.path(path.Join(folder, filepath.Base(name)))] = name
			}
		}
	}
	return o
}

// withStoreOf returns o with a release's memory store in the place of today's,
// inside the wrapper that keeps it from knowing any later field.
func (o overlay) withStoreOf(t *testing.T, old checkout) overlay {
	o = maps.Clone(o)
	o.remove(t, "store/memory/*.go")
	for name := range parseAll(t, old.path("store/memory/*.go")) {
		o[today.path("store/memory/internal/released/"+filepath.Base(name))] = name
	}
	fields := filepath.Join(t.TempDir(), "fields.go")
	source := fmt.Sprintf("package memory\n\nvar releasedFields = %#v\n", structFields(t, old))
	check(t, os.WriteFile(fields, []byte(source), 0o600))
	o[today.path("store/memory/fields.go")] = fields
	o[today.path("store/memory/outside.go")] = today.path("internal/released/testdata/outside.go")
	return o
}

// structFields returns the exported fields of each struct in a checkout's package users.
func structFields(t *testing.T, c checkout) map[string][]string {
	fields := map[string][]string{}
	for _, file := range parseAll(t, c.path("users/*.go")) {
		for node := range ast.Preorder(file) {
			spec, ok := node.(*ast.TypeSpec)
			if !ok || !spec.Name.IsExported() {
				continue
			}
			if structure, ok := spec.Type.(*ast.StructType); ok {
				for _, field := range structure.Fields.List {
					for _, name := range field.Names {
						if name.IsExported() {
							fields[spec.Name.Name] = append(fields[spec.Name.Name], name.Name)
						}
					}
				}
			}
		}
	}
	return fields
}

// test runs the named tests, each "folder.TestName", and fails unless every one passes.
func (o overlay) test(t *testing.T, folders, names []string) {
	file := filepath.Join(t.TempDir(), "overlay.json")
	check(t, os.WriteFile(file, must(json.Marshal(struct{ Replace overlay }{o}))(t), 0o600))
	for _, folder := range folders {
		var functions []string
		for _, name := range names {
			if function, ok := strings.CutPrefix(name, folder+"."); ok {
				functions = append(functions, function)
			}
		}
		if len(functions) == 0 {
			continue
		}
		pattern := "^(" + strings.Join(functions, "|") + ")$"
		report, err := output(today.dir, "go", "test", "-trimpath", "-overlay", file, "-vet=off", "-json", "-run", pattern, "./"+folder)
		outcomes, logs := readReport(report)
		if err != nil && len(outcomes) == 0 {
			t.Errorf("the tests of %s don't run:\n%s", folder, logs[""])
			continue
		}
		for _, function := range functions {
			if outcomes[function] != "pass" {
				t.Errorf("%s.%s doesn't pass:\n%s", folder, function, logs[function])
			}
		}
	}
}

// readReport reads the output of go test -json, and returns the outcome and the
// log of each top-level test. The package's own log is under "".
func readReport(report string) (outcomes, logs map[string]string) {
	outcomes, logs = map[string]string{}, map[string]string{}
	for line := range strings.Lines(report) {
		var event struct{ Action, Test, Output string }
		if json.Unmarshal([]byte(line), &event) != nil {
			continue
		}
		function, _, isSubtest := strings.Cut(event.Test, "/")
		if !strings.HasPrefix(event.Output, "=== ") && !strings.Contains(event.Output, "--- PASS") {
			logs[function] += event.Output
		}
		if function != "" && !isSubtest && (event.Action == "pass" || event.Action == "fail") {
			outcomes[function] = event.Action
		}
	}
	return outcomes, logs
}
