package project_test

import (
	"os/exec"
	"path"
	"slices"
	"strings"
	"testing"
)

const (
	module = "github.com/userkit/userkit/"
	root   = "../.."
)

// layout says what each folder's code may import from outside the standard
// library, besides its own internal packages. A pattern that ends in a slash
// stands for all below it. The first folder that matches a package counts.
var layout = []struct {
	folder  string
	imports string
}{
	{"users/", "internal/spool golang.org/x/ github.com/go-crypt/x/"},
	{"store/memory", "users"},
	{"store/storetest", "users"},
	{"store/sqlite", "users store/internal/ modernc.org/"},
	{"store/postgres", "users store/internal/ github.com/jackc/pgx/v5/ golang.org/x/sync/"},
	{"store/internal/sqltest", "users store/ signin/passkey internal/passkeytest github.com/google/go-cmp/"},
	{"store/internal/", "users store/internal/"},
	{"store", "users store/memory store/sqlite store/postgres"},
	{"usercsv", "users internal/importer internal/table"},
	{"userimport/", "users usercsv internal/importer internal/table"},
	{"internal/importer", "users internal/table"},
	{"internal/table", "users internal/spool golang.org/x/text/"},
	{"signin/passkey", "users github.com/go-webauthn/webauthn/ golang.org/x/net/idna"},
	{"signin/provider", "users github.com/coreos/go-oidc/v3/ github.com/go-jose/go-jose/v4/ golang.org/x/oauth2 golang.org/x/sync/"},
	{"i18n", "golang.org/x/text/"},
	{"mail", "users i18n github.com/wneessen/go-mail/ golang.org/x/net/idna"},
	{"httpapi", "users usercsv userimport"},
	{"httpapi/internal/dialecttest", "users store/memory httpapi/ github.com/google/go-cmp/"},
	{"httpapi/internal/", "users usercsv httpapi/internal/ internal/placeholder"},
	{"httpapi/web", "users i18n httpapi httpapi/internal/"},
	{"httpapi/web/internal/theme", "i18n"},
	{"httpapi/web/internal/ui", "users i18n httpapi/internal/ httpapi/web/internal/theme"},
	{"httpapi/web/internal/", "users i18n usercsv userimport github.com/boombuler/barcode/ httpapi/internal/ httpapi/web/internal/ui httpapi/web/internal/userform"},
	{"httpapi/", "users usercsv httpapi httpapi/internal/ internal/placeholder internal/spool golang.org/x/text/"},
	{"usertest", "users httpapi store/memory"},
	{"cmd/", "public golang.org/x/term golang.org/x/text/ github.com/pelletier/go-toml/v2/"},
	{"examples/", "public"},
	{"internal/", "github.com/jackc/pgx/v5/"},
}

func matches(pattern, pkg string) bool {
	return pkg == pattern || strings.HasSuffix(pattern, "/") && strings.HasPrefix(pkg+"/", pattern)
}

func isStandard(pkg string) bool {
	first, _, _ := strings.Cut(pkg, "/")
	return !strings.Contains(first, ".")
}

func goList(t *testing.T, args ...string) []string {
	t.Helper()
	cmd := exec.Command("go", append([]string{"list"}, args...)...)
	cmd.Dir = root
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("go list %v: %v", args, err)
	}
	return strings.Split(strings.TrimSpace(string(out)), "\n")
}

func mayImport(folder, rules, imported string) bool {
	local, isLocal := strings.CutPrefix(imported, module)
	allowed := append(strings.Fields(rules), path.Join(folder, "internal")+"/", "github.com/google/uuid")
	return isStandard(imported) ||
		isLocal && slices.Contains(allowed, "public") && !strings.Contains(local, "internal") ||
		slices.ContainsFunc(allowed, func(pattern string) bool { return matches(pattern, local) })
}

func TestImportsFollowTheLayout(t *testing.T) {
packages:
	for _, line := range goList(t, "-f", `{{.ImportPath}} {{join .Imports " "}}`, "./...") {
		imports := strings.Fields(line)
		pkg := strings.TrimPrefix(imports[0], module)
		for _, rule := range layout {
			if !matches(rule.folder, pkg) {
				continue
			}
			for _, imported := range imports[1:] {
				if !mayImport(rule.folder, rule.imports, imported) {
					t.Errorf("%s imports %s; it may import only: %s", pkg, imported, rule.imports)
				}
			}
			continue packages
		}
		t.Errorf("%s has no place in the layout", pkg)
	}
}

func TestTheDomainKnowsNoSQLAndNoHTTP(t *testing.T) {
	for _, pkg := range goList(t, "-deps", "./users") {
		if pkg == "net/http" || pkg == "database/sql" {
			t.Errorf("users depends on %s", pkg)
		}
	}
}

func TestAProgramOnTheMemoryStoreHasNoDriver(t *testing.T) {
	for _, pkg := range goList(t, "-deps", "./users", "./store/memory", "./httpapi/...") {
		if pkg == "database/sql" || matches("modernc.org/", pkg) || matches("github.com/jackc/", pkg) {
			t.Errorf("it would compile in %s", pkg)
		}
	}
}
