package users

import (
	"go/ast"
	"go/constant"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
)

// tiers are the prefixes of the package's files, from the bottom up.
var tiers = []string{"model", "policy", "tx", "flow"}

// source is the package, type-checked.
type source struct {
	files *token.FileSet
	info  types.Info
	pkg   *types.Package
}

func (s *source) fileOf(pos token.Pos) string { return s.files.Position(pos).Filename }

func (s *source) tierOf(pos token.Pos) int {
	prefix, _, _ := strings.Cut(s.fileOf(pos), "_")
	return slices.Index(tiers, prefix)
}

var loadSource = sync.OnceValues(func() (*source, error) {
	out, err := exec.Command("go", "list", "-export", "-deps", "-f", "{{.ImportPath}} {{.Export}}", ".").Output()
	if err != nil {
		return nil, err
	}
	exports := map[string]string{}
	for line := range strings.Lines(string(out)) {
		path, file, _ := strings.Cut(strings.TrimSpace(line), " ")
		exports[path] = file
	}
	s := &source{files: token.NewFileSet(), info: types.Info{Defs: map[*ast.Ident]types.Object{}, Uses: map[*ast.Ident]types.Object{}}}
	names, _ := filepath.Glob("*.go") // the pattern is well formed
	var parsed []*ast.File
	for _, name := range slices.DeleteFunc(names, func(name string) bool { return strings.HasSuffix(name, "_test.go") }) {
		file, err := parser.ParseFile(s.files, name, nil, 0)
		if err != nil {
			return nil, err
		}
		parsed = append(parsed, file)
	}
	checker := types.Config{Importer: importer.ForCompiler(s.files, "gc", func(path string) (io.ReadCloser, error) { return os.Open(exports[path]) })}
	s.pkg, err = checker.Check("users", s.files, parsed, &s.info)
	return s, err
})

func readSource(t *testing.T) *source {
	t.Helper()
	s, err := loadSource()
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestEachTierUsesOnlyThoseBelowIt(t *testing.T) {
	s := readSource(t)
	for name, object := range s.info.Uses {
		at := s.files.Position(name.Pos())
		switch tier := s.tierOf(name.Pos()); {
		case tier < 0:
			t.Fatalf("the name of %s starts with none of %v", at.Filename, tiers)
		case object.Pkg() == s.pkg && s.tierOf(object.Pos()) > tier:
			t.Errorf("%s uses %s from %s", at, name.Name, s.fileOf(object.Pos()))
		}
	}
}

func TestThePolicyHasNoStoreAndNoContext(t *testing.T) {
	s := readSource(t)
	for name, object := range s.info.Uses {
		if tiers[max(s.tierOf(name.Pos()), 0)] != "policy" || object.Pkg() == nil {
			continue
		}
		isStore := object.Pkg() == s.pkg && slices.Contains([]string{"Store", "Reader", "Tx"}, name.Name)
		if isStore || object.Pkg().Path() == "context" {
			t.Errorf("%s uses %s", s.files.Position(name.Pos()), name.Name)
		}
	}
}

func TestMethodsStandBesideTheirTypes(t *testing.T) {
	s := readSource(t)
	spansItsTier := []string{"policy", "txn", "Service"}
	for _, name := range s.pkg.Scope().Names() {
		object := s.pkg.Scope().Lookup(name)
		named, ok := object.Type().(*types.Named)
		if _, isType := object.(*types.TypeName); !ok || !isType {
			continue
		}
		for method := range named.Methods() {
			sameTier := s.tierOf(method.Pos()) == s.tierOf(object.Pos())
			if s.fileOf(method.Pos()) != s.fileOf(object.Pos()) && (!sameTier || !slices.Contains(spansItsTier, name)) {
				t.Errorf("%s.%s is in %s, and its type in %s", name, method.Name(), s.fileOf(method.Pos()), s.fileOf(object.Pos()))
			}
		}
	}
	for name, object := range s.info.Defs {
		if field, ok := object.(*types.Var); ok && field.Embedded() && slices.Contains(append(spansItsTier, "database"), name.Name) {
			t.Errorf("%s embeds %s; hold what you use, by name", s.files.Position(name.Pos()), name.Name)
		}
	}
}

func TestOnlyTheGateStartsASession(t *testing.T) {
	s := readSource(t)
	uses := 0
	for name := range s.info.Uses {
		if name.Name != "sessionPrefix" && name.Name != "startSession" {
			continue
		}
		if uses++; s.fileOf(name.Pos()) != "tx_gate.go" {
			t.Errorf("%s uses %s", s.files.Position(name.Pos()), name.Name)
		}
	}
	if uses == 0 {
		t.Fatal("the names that this test looks for are gone")
	}
}

func TestEveryKindOfCredentialHasItsRow(t *testing.T) {
	s := readSource(t)
	manual, err := os.ReadFile("../docs/security.md")
	if err != nil {
		t.Fatal(err)
	}
	kinds := 0
	for _, name := range s.pkg.Scope().Names() {
		declared, ok := s.pkg.Scope().Lookup(name).(*types.Const)
		if !ok || !strings.HasPrefix(declared.Type().String(), "users.kind[") {
			continue
		}
		kinds++
		stored := constant.StringVal(declared.Val())
		events, ok := endedBy[stored]
		if !ok {
			t.Errorf("%s has no row in endedBy", name)
		}
		row := "(`" + stored + "`) |"
		for event := onOwnPassword; event <= onClaim; event <<= 1 {
			row += map[bool]string{true: " ends |", false: " |"}[events&event != 0]
		}
		if !strings.Contains(string(manual), row+"\n") {
			t.Errorf("docs/security.md lacks a row that ends in: %s", row)
		}
	}
	if kinds != len(endedBy) {
		t.Errorf("there are %d kinds, and %d rows", kinds, len(endedBy))
	}
}
