package usercsv_test

import (
	"fmt"
	"strings"
	"testing"

	"golang.org/x/crypto/bcrypt"

	"github.com/userkit/userkit/users"
)

func TestWordPressFormsAreUndone(t *testing.T) {
	const row = "\nann,jos%c3%a9-m,http://,Ann &amp; Co\n"
	all, _ := imported(t, "user_login,user_nicename,user_url,display_name"+row, nil)
	plain, _ := imported(t, "username,slug\nann,josé-m\n", nil)
	want(t, all[0].Slug+"|"+all[0].URL+"|"+all[0].Name, plain[0].Slug+"||Ann & Co")

	all, _ = imported(t, "username,slug,url,display_name"+row, nil)
	want(t, all[0].Name, "Ann &amp; Co")
}

func TestDjangoHashesInStandardForms(t *testing.T) {
	const password = "a long pass phrase"
	old := newService()
	must(old.Create(t.Context(), users.System, users.NewUser{Username: "ann", Password: password}))
	var argon2 string
	for account, err := range old.Accounts(t.Context(), users.System, users.Query{}) {
		argon2 = string(must(account, err).PasswordHash)
	}
	svc := newService()
	must(load(svc, fmt.Sprintf("username,password\nann,\"argon2%s\"\nbob,bcrypt$%s\ncat,!\n",
		argon2, must(bcrypt.GenerateFromPassword([]byte(password), bcrypt.MinCost))), nil))
	want(t, signsIn(svc, "ann", password), true)
	want(t, signsIn(svc, "bob", password), true)
	want(t, signsIn(svc, "cat", "!"), false)
}

func TestAMaskIsNoPassword(t *testing.T) {
	svc, mask := newService(), strings.Repeat("*", 13)
	report := must(load(svc, "username,password\nann,"+mask+"\n", nil))
	wantIn(t, strings.Join(report.Warnings, "\n"), "masked")
	want(t, signsIn(svc, "ann", mask), false)
}

func TestAddressBooksAndDirectories(t *testing.T) {
	for name, c := range map[string]struct{ text, want string }{
		"Google Contacts": {
			"First Name,E-mail 1 - Label,E-mail 1 - Value,E-mail 2 - Value,Website 1 - Value\nAnn,* Home,a@example.org,b@example.org,example.org\n",
			"a@example.org|a@example.org|example.org|active",
		},
		"Outlook": {
			"First Name,E-mail Address,E-mail 2 Address,Web Page\nAnn,a@example.org,b@example.org,example.org\n",
			"a@example.org|a@example.org|example.org|active",
		},
		"Google Workspace": {
			"Email Address [Required],Password [Required],Status [READ ONLY],Last Sign In [READ ONLY]\na@example.org,****,Suspended,Never logged in\n",
			"a@example.org|a@example.org||disabled",
		},
		"Entra": {
			"userPrincipalName,mail,accountEnabled\nann@corp.example,a@example.org,False\n",
			"ann@corp.example|a@example.org||disabled",
		},
		"any of several switches": {"username,blocked,banned,suspended\nann,no,yes,no\n", "ann|||disabled"},
	} {
		t.Run(name, func(t *testing.T) {
			all, _ := imported(t, c.text, nil)
			want(t, strings.Join([]string{all[0].Username, all[0].Email, all[0].URL, string(all[0].Status)}, "|"), c.want)
		})
	}
}

func TestUnknownColumnsShareOneWarning(t *testing.T) {
	_, warnings := imported(t, "username,Company,Birthday\nann,Acme,\n", nil)
	want(t, warnings, `the columns "Company", "Birthday" are unknown and were left out; to keep one, name it meta.KEY`)
}
