//go:build unix

package main

import (
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

// parseServe reads a configuration file and flags as serve does.
func parseServe(t *testing.T, content string, args ...string) (*settings, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "userkit.toml")
	must(t, os.WriteFile(path, []byte(content), 0o600))
	f := newFlags()
	s := defineServe(f)
	if _, err := f.parse(append(args, "-config", path)); err != nil {
		return nil, err
	}
	return s, f.locate(s.check())
}

func TestEveryCommandReadsTheConfigurationFile(t *testing.T) {
	t.Parallel()
	sh := newShell(t).with("USERKIT_CONFIG=userkit.toml")
	sh.write("userkit.toml", `
db = "people.db"
site_name = "Acme"
min_password = 18
guests = true
existing = "skip"

[roles]
support = ["list_users", "edit_users"]
`)
	const rows = "username,roles\nann,support\n"
	sh.pipe(rows, exitOK, "import", "-").want("Imported into people.db", "1 user created")
	sh.pipe(rows, exitOK, "import", "-").want("1 skipped")
	sh.pipe("username,password\nbob,seventeen letters\n", exitFailed, "import", "-").want("at least 18")
	sh.pipe("seventeen letters\n", exitFailed, "passwd", "ann").want("at least 18")
	sh.pipe(somePassword+"\n", exitOK, "passwd", "ann")
	sh.run(exitOK, "export", "-capabilities", "edit_users").want("ann")
	sh.run(exitOK, "backup", "backup.db").want("Backed up people.db")
	sh.run(exitOK, "copy", "-from", "people.db", "-to", "copy.db")

	s := sh.serve()
	ann := s.as(s.signIn("ann", somePassword))
	ann.wantTotal("", 2)
	ann.call(403, http.MethodDelete, "/api/users/2", nil)
	s.post(201, "/api/guests", fields{})
	wantText(t, s.get(200, "/account/sign-in").body, "Acme")

	sh.write("userkit.toml", "db = 'people.db'\nsitename = 'Acme'\n")
	for _, args := range []string{"serve", "import -", "export", "passwd ann", "backup other.db", "copy -from people.db -to other.db"} {
		sh.run(exitUsage, strings.Fields(args)...).want("userkit.toml: line 2: sitename", "did you mean site_name?")
	}
	sh.run(exitUsage, "export", "-config", "nowhere.toml").want("nowhere.toml can't be read")
}

func TestOwnFieldsNeedNoGo(t *testing.T) {
	t.Parallel()
	sh := newShell(t).with("USERKIT_CONFIG=userkit.toml")
	sh.write("userkit.toml", `
open_registration = true
refused_email_domains = ["spam.example"]
reserved_usernames = ["root"]

[[fields]]
key = "company"
label = "Company"
type = "text"
required = true
sign_up = true
indexed = true

[[fields]]
key = "plan"
type = "choice"
choices = ["free", "pro"]
set_by = "staff"
`)
	s := sh.serve()
	wantText(t, s.get(200, "/account/sign-up").body, "Company")
	signUp := func(status int, username, email string, meta fields) reply {
		return s.post(status, "/api/registrations", fields{"username": username, "email": email, "password": somePassword, "meta": meta})
	}
	acme := fields{"company": "Acme"}
	wantText(t, signUp(400, "ann", "ann@example.org", fields{}).body, "meta.company")
	wantText(t, signUp(400, "ann", "ann@spam.example", acme).body, `"email"`)
	wantText(t, signUp(400, "root", "ann@example.org", acme).body, `"username"`)
	signUp(201, "ann", "ann@example.org", acme)
	s.as(s.signIn("ann", somePassword)).call(403, http.MethodPatch, "/api/users/me", fields{"meta": fields{"plan": "pro"}})

	sh.pipe("username,company,plan\nbob,Initech,gold\n", exitFailed, "import", "-").want("plan")
	sh.pipe("username,company,plan\nbob,Initech,pro\n", exitOK, "import", "-")
	s.admin().wantTotal("meta[company]=Initech", 1)
	sh.run(exitOK, "export").want("Initech", "Acme")
}

func TestAFlagOrVariableOverridesTheFile(t *testing.T) {
	t.Setenv("USERKIT_SITE_NAME", "Variable")
	t.Setenv("ORIGIN", "https://b.example")
	t.Setenv("LENGTH", "21")
	s, err := parseServe(t, `
site_name = "${NOT_NEEDED}"
guests = true
verify_email = true
min_password = "${LENGTH}"
mail_from = "$${literal} pa$$ <a@example.org>"
smtp = "smtp://127.0.0.1:1"
allowed_origins = ["https://a.example", "${ORIGIN}"]
trusted_proxies = "10.0.0.1, 10.0.0.2"
to = "${ONLY_FOR_COPY}"
compat = "plone"
roles = { Auditor = ["list_users"], Clerk = ["refund"] }
require_second_factor = ["refund", "impersonate_users"]
`, "-guests=false", "-mail-dir", "out")
	must(t, err)
	cfg := s.config()
	wantEqual(t, "the site's name", s.mail.SiteName, "Variable")
	wantEqual(t, "guests", cfg.Guests, false)
	wantEqual(t, "verify_email", cfg.VerifyEmail, true)
	wantEqual(t, "the least length", cfg.Password.MinLength, 21)
	wantEqual(t, "the sender", s.mail.From, "${literal} pa$$ <a@example.org>")
	wantEqual(t, "the mail server", s.smtpURL, "")
	wantEqual(t, "the origins", strings.Join(s.http.AllowedOrigins, " "), "https://a.example https://b.example")
	wantEqual(t, "the proxies", len(s.http.TrustedProxies), 2)
	wantEqual(t, "the added role", slices.Equal(cfg.Roles["Auditor"], []string{"list_users"}), true)
	wantEqual(t, "the preset's role", len(cfg.Roles["Site Administrator"]), 5)
}

func TestAFaultInTheFileHasItsLineAndNoValue(t *testing.T) {
	const secret = "s3cr3t"
	t.Setenv("SECRET", secret)
	for _, test := range []struct{ content, want string }{
		{"guest = true", "line 3: guest is not a known key; did you mean guests?"},
		{"open-registration = true", "line 3: open-registration is not a known key; did you mean open_registration?"},
		{"hashes = true", "line 3: hashes is not a known key"},
		{"config = 'other.toml'", "line 3: config is not a known key"},
		{"[rolls]\nsupport = []", "line 3: rolls is not a known key; did you mean roles?"},
		{"[role]\nsupport = []", "line 3: role must be a list"},
		{"[provider.google]\nclient_id = 'id'", "line 3: provider is not a known key; did you mean providers?"},
		{"guests = 's3cr3t'", "line 3: guests must be true or false"},
		{"guests = '${SECRET}'", "line 3: guests must be true or false"},
		{"guests = ''", "line 3: guests must be true or false"},
		{"guests = yes", "line 3: the value is not true, false, a number or text in quotes"},
		{"smtp = s3cr3t", "line 3: the value is not"},
		{"smtp = 99999999999999999999s3cr3t", "line 3: the value is not"},
		{"smtp = 's3cr3t", "line 3: "},
		{"min_password = 0", "line 3: min_password has a wrong value: want a number from 1 to 256"},
		{"min_password = 1.5", "line 3: min_password must be a whole number"},
		{"site_name = 5", "line 3: site_name must be text in quotes"},
		{"compat = '${SECRET}'", "line 3: compat has a wrong value: want one of"},
		{"dry_run = 1", "line 3: dry_run must be true or false"},
		{"smtp = '${NO_SUCH_VARIABLE}'", "line 3: smtp needs the variable NO_SUCH_VARIABLE, which is not set"},
		{"smtp = 'a${s3cr3t'", "line 3: smtp has a ${ that starts no ${NAME}"},
		{"allowed_origins = [\n'https://a.example',\n5]", "line 5: allowed_origins must be text"},
		{"guests = true\nguests = false", "line 4: key guests is already defined"},
		{`db = "C:\data\users.db"`, "line 3: invalid escape character; write a Windows path in single quotes"},
		{`db = "C:\temp\new.db"`, "line 3: db has a tab"},
		{"site_name = “Acme”", "use straight quotes"},
		{"site_name = 'Caf\xe9'", "line 3: this is not UTF-8"},
		{"addr = '8080'", "line 3: addr sets -addr"},
		{"base_url = 'example.org'", "line 3: base_url sets -base-url"},
		{"allowed_origins = ['${SECRET}']", `-allowed-origins has "${SECRET}"`},
		{"require_second_factor = ['edit_user']", "such as edit_users, or one that a role lists\n"},
		{"require_second_factor = ['admin']", "line 3: require_second_factor sets"},
		{"require_second_factor = ['support']\n[roles]\nsupport = ['refund']", `"support" is a role; it has refund`},
		{"roles = ['admin']", "line 3: roles must be a table"},
		{"[roles]\nsupport = 'list_users'", "line 4: roles.support must be a list"},
		{"[roles]\nsupport = []\nguests = true", "line 5: roles.guests must be a list"},
		{"[roles]\nfine = []\nsupport = ['']", "line 5: roles.support is refused"},
		{"[providers.corp]\nclient_id = 'id'\nclient_secret = 's3cr3t'", "line 3: providers.corp needs the key issuer"},
		{"[providers.google]\nclient_id = 'id'\nclient_secrt = 's3cr3t'", "line 5: providers.google.client_secrt is not a known key; did you mean client_secret?"},
		{"[providers.google]\nclient_id = 'id'\nclient_secret = s3cr3t", "line 5: the value is not"},
		{"[providers.google]\nsite_name = 'Acme'", "flags go above the first table"},
		{"[providers.corp]\nissuer = 'http://id.example.com'\nclient_id = 'id'\nclient_secret = 's3cr3t'", "line 4: providers.corp.issuer is refused"},
		{"[providers.corp]\ntype = 'saml'", "line 4: providers.corp.type must be one of"},
		{"[providers.corp]\nissuer = 'https://id.example.com'\nclient_id = 'id'\nroles = { claim = 'g', values = { a = ['nobody'] } }", "providers.corp"},
		{"[providers.apple]\nclient_id = 'id'\nteam_id = 'T'\nkey_id = 'K'\nprivate_key = 's3cr3t'", "providers.apple is refused"},
		{"[fields]\nkey = 'a'", "line 3: fields must be a series of tables"},
		{"[[fields]]\nkey = 'a'\n[[fields]]\nkey = 'b'\nrequierd = true", "line 7: fields.requierd is not a known key; did you mean required?"},
		{"[[fields]]\nkey = 'a'\ntype = 'string'", "line 5: fields.type must be one of text, number"},
		{"[[fields]]\nkey = 'a'\n[[fields]]\nkey = 'a'", "is refused"},
		{"[[fields]]\nkey = 'a'\ntype = 'choice'", "is refused"},
		{"languages = ['en', 'tlh']", "line 3: languages sets -languages"},
		{"guest = true\ndb = 1", "line 4: db must be text"},
	} {
		_, err := parseServe(t, "# Acme\n\n"+test.content+"\n")
		if err == nil || !strings.Contains(err.Error(), test.want) || strings.Contains(err.Error(), secret) {
			t.Errorf("%q gives %v, want %s", test.content, err, test.want)
		}
	}
}

func TestAFileSavedOnWindowsWorks(t *testing.T) {
	const text = "# Acme\r\nsite_name = \"Café 山田\"\r\ndb = 'C:\\data\\new.db'\r\n"
	encode := func(order unicode.Endianness, mark unicode.BOMPolicy) string {
		encoded, err := unicode.UTF16(order, mark).NewEncoder().String(text)
		must(t, err)
		return encoded
	}
	for name, content := range map[string]string{
		"CRLF":                  text,
		"a byte-order mark":     "\ufeff" + text,
		"a Ctrl-Z":              text + "\x1a",
		"UTF-16":                encode(unicode.LittleEndian, unicode.UseBOM),
		"big-endian UTF-16":     encode(unicode.BigEndian, unicode.UseBOM),
		"UTF-16 without a mark": encode(unicode.LittleEndian, unicode.IgnoreBOM),
	} {
		s, err := parseServe(t, content)
		if err != nil || s.mail.SiteName != "Café 山田" || s.db.url != `C:\data\new.db` {
			t.Errorf("%s: got %+v, %v", name, s, err)
		}
	}
}

func TestTheManualsConfigurationFilesAreValid(t *testing.T) {
	pages, err := filepath.Glob("../../docs/*.md")
	must(t, err)
	var manual []byte
	for _, page := range append(pages, "../../README.md") {
		text, err := os.ReadFile(page)
		must(t, err)
		manual = append(manual, text...)
	}
	blocks := regexp.MustCompile("(?ms)^```toml\n(.*?)^```").FindAllStringSubmatch(string(manual), -1)
	if len(blocks) == 0 {
		t.Fatal("found no TOML in the manual")
	}
	for _, block := range blocks {
		for _, reference := range variableReference.FindAllStringSubmatch(block[1], -1) {
			t.Setenv(reference[1], "secret")
		}
		if _, err := parseServe(t, block[1]); err != nil {
			t.Errorf("%v, in:\n%s", err, block[1])
		}
	}
}
