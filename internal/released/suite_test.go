//go:build released

package released

import (
	"encoding/json"
	"errors"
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
var testedFolders = []string{
	"users", "usercsv",
	"httpapi", "httpapi/wordpress", "httpapi/plone", "httpapi/o2r", "httpapi/finalstore", "httpapi/internal/dialecttest",
}

// testHelpers are the internal packages that those tests need as they were.
var testHelpers = []string{"httpapi/internal/dialecttest", "internal/hashtest"}

func TestTheReleasedTestsPass(t *testing.T) {
	forEachRelease(t, func(t *testing.T, r release, old checkout) {
		overlay{}.withTestsOf(t, old).test(t, r.uncorrected(t, old))
	})
}

func TestAStoreWrittenForTheReleaseCarriesItsFlows(t *testing.T) {
	forEachRelease(t, func(t *testing.T, r release, old checkout) {
		store := overlay{}.withStoreOf(t, old)
		store.withTestsOf(t, old).test(t, r.uncorrected(t, old))
		if len(r.corrected) > 0 {
			store.test(t, slices.Collect(maps.Keys(r.corrected)))
		}
	})
}

// uncorrected returns the release's tests that must pass as they were, each as "folder.TestName".
func (r release) uncorrected(t *testing.T, old checkout) (names []string) {
	for _, folder := range testedFolders {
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
	for _, folder := range testedFolders {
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
func (o overlay) test(t *testing.T, names []string) {
	file := filepath.Join(t.TempDir(), "overlay.json")
	check(t, os.WriteFile(file, must(json.Marshal(struct{ Replace overlay }{o}))(t), 0o600))
	var functions, packages []string
	for _, name := range slices.Sorted(slices.Values(names)) {
		folder, function, _ := strings.Cut(name, ".")
		functions, packages = append(functions, function), append(packages, "./"+folder)
	}
	args := []string{"test", "-trimpath", "-overlay", file, "-vet=off", "-json", "-run", "^(" + strings.Join(functions, "|") + ")$"}
	report, err := output(today.dir, "go", append(args, slices.Compact(packages)...)...)
	outcomes, logs := readReport(report)
	var missing []string
	for _, name := range names {
		switch outcomes[name] {
		case "pass":
		case "fail":
			t.Errorf("%s fails:\n%s", name, logs[name])
		default:
			missing = append(missing, name)
		}
	}
	if len(missing) > 0 {
		t.Errorf("%d tests didn't run to their end, such as %s (go test: %v):\n%s", len(missing), missing[0], errors.Unwrap(err), logs[""])
	}
}

// readReport reads the output of go test -json, and returns the outcome and the log
// of each top-level test, by "folder.TestName". What belongs to no test is under "".
func readReport(report string) (outcomes, logs map[string]string) {
	outcomes, logs = map[string]string{}, map[string]string{}
	for line := range strings.Lines(report) {
		var event struct{ Action, Package, Test, Output string }
		if json.Unmarshal([]byte(line), &event) != nil {
			continue
		}
		name, _, isSubtest := strings.Cut(event.Test, "/")
		if name != "" {
			name = strings.TrimPrefix(event.Package, module+"/") + "." + name
		}
		if !strings.HasPrefix(event.Output, "=== ") && !strings.Contains(event.Output, "--- PASS") {
			logs[name] += event.Output
		}
		if name != "" && !isSubtest && (event.Action == "pass" || event.Action == "fail") {
			outcomes[name] = event.Action
		}
	}
	return outcomes, logs
}
