package users_test

import (
	"testing"

	"github.com/userkit/userkit/internal/passkeytest"
	"github.com/userkit/userkit/users"
	"github.com/userkit/userkit/users/internal/totp"
)

var updating = users.ImportOptions{Existing: users.ExistingUpdate}

func TestAnImportDoesNotPromoteWhoeverTookAUsername(t *testing.T) {
	const given = users.FieldUsername | users.FieldEmail | users.FieldRoles
	row := users.User{Username: "newhire", Email: "newhire@example.com", Roles: []string{"admin"}}
	s := newSite(t, verifying)
	s.signUp(anonymous, "newhire", "stranger@example.net", password)
	ok(t, s.confirm(s.takeMail("stranger@example.net", users.MailVerification).Token))

	equal(t, lineFaults(t, errOf(s.importRow(row, given, updating)), users.ErrConflict), []string{"1 username taken"})
	for _, doubtful := range []users.Fields{users.FieldUsername | users.FieldRoles, users.FieldUsername | users.FieldEmail} {
		result := must(s.importRow(row, doubtful, users.ImportOptions{Existing: users.ExistingUpdate, DryRun: true}))(t)
		equal(t, len(result.Warnings), 1)
	}

	byProvedEmail := users.User{Username: "newhire", Email: "stranger@example.net", Roles: row.Roles}
	equal(t, must(s.importRow(byProvedEmail, given, users.ImportOptions{Existing: users.ExistingUpdate, DryRun: true}))(t).Warnings, nil)
	row.ID = 1
	equal(t, must(s.importRow(row, given|users.FieldID, updating))(t).Warnings, nil)

	s = newSite(t, users.Config{OpenRegistration: true})
	s.signUp(anonymous, "newhire", "newhire@example.com", password)
	equal(t, len(must(s.importRow(row, given, updating))(t).Warnings), 1)
}

func TestAnUnclaimedAccountStaysSoInAnotherStore(t *testing.T) {
	s := newSite(t, verifying)
	moved := withPassword(mailRow("squatter", "newhire@example.com"), strangersPassword)
	moved.User.Unclaimed, moved.Given = true, moved.Given|users.FieldUnclaimed
	must(s.importAs(users.System, users.ImportOptions{}, moved))(t)
	equal(t, s.get(1).Unclaimed, true)
	is(t, s.try(anonymous, "squatter", strangersPassword), users.ErrUnverified)
}

func withSeed(r users.ImportRow, key totp.Key) users.ImportRow {
	r.TOTP = users.Secret(key.Seed())
	return r
}

func TestAnImportedSeedIsTheSecondFactor(t *testing.T) {
	s := newFactorSite(t, users.Config{})
	phone := &app{site: s, key: totp.New()}
	ann := withSeed(withPassword(row("ann"), password), phone.key)
	must(s.importAs(users.System, users.ImportOptions{}, ann))(t)
	equal(t, s.get(1).SecondFactor, true)
	equal(t, s.holds(phone.key.Seed()), false)
	phone.signIn("ann")

	must(s.importAs(users.System, updating, withSeed(row("ann"), totp.New())))(t)
	phone.signIn("ann")

	s.add("bob")
	root := s.add("root", "admin").Actor
	is(t, errOf(s.importAs(root, updating, withSeed(row("bob"), phone.key))), users.ErrForbidden)
	equal(t, s.get(2).Version, 1)
	must(s.importAs(users.System, updating, withSeed(row("bob"), phone.key)))(t)
	equal(t, s.get(2).SecondFactor, true)
	phone.signIn("bob")

	damaged := row("cat")
	damaged.TOTP = "not base32!"
	equal(t, lineFaults(t, errOf(s.importAs(users.System, updating, damaged)), users.ErrInvalid), []string{"1 totp_secret invalid"})
	equal(t, lineFaults(t, errOf(newSite(t, users.Config{}).importAs(users.System, updating, ann)), users.ErrInvalid), []string{"1 totp_secret invalid"})
}

func TestAnImportedIdentitySignsIn(t *testing.T) {
	s := newProviderSite(t, users.Config{}, users.Provider{})
	person := proved("ann")
	linked := func(r users.ImportRow, provider, subject string) users.ImportRow {
		r.Identities = []users.Identity{{Provider: provider, Subject: subject}}
		return r
	}
	ann := linked(row("ann"), "corp", person.Subject)
	for range 2 {
		must(s.importAs(users.System, updating, ann))(t)
	}
	equal(t, must(s.arrive(person))(t).User.Username, "ann")
	equal(t, len(s.identities(1)), 1)

	for want, rows := range map[string][]users.ImportRow{
		"1 identities taken":     {linked(row("bob"), "corp", person.Subject)},
		"2 identities duplicate": {linked(row("bob"), "corp", "b"), linked(row("cat"), "corp", "b")},
		"1 identities invalid":   {linked(row("bob"), "elsewhere", "b")},
	} {
		err := errOf(s.importAs(users.System, users.ImportOptions{}, rows...))
		equal(t, lineFaults(t, err, users.Explain(err).Kind), []string{want})
	}

	s.add("bob")
	is(t, errOf(s.importAs(s.add("root", "admin").Actor, updating, linked(row("bob"), "corp", "b"))), users.ErrForbidden)
	must(s.importAs(users.System, updating, linked(row("bob"), "corp", "b")))(t)
	equal(t, len(s.identities(2)), 1)
}

func TestAnImportedIdentityEndsWhenAnUnverifiedAddressIsProved(t *testing.T) {
	s := newProviderSite(t, users.Config{}, users.Provider{})
	ann := mailRow("ann", "ann@example.com")
	ann.Given, ann.Identities = ann.Given|users.FieldEmailVerified, []users.Identity{{Provider: "corp", Subject: "stranger"}}
	must(s.importAs(users.System, users.ImportOptions{}, ann))(t)
	ok(t, s.reset(s.annsResetToken(), password))
	equal(t, len(s.identities(1)), 0)
}

func TestWaysOfSigningInTakeMoreThanCreatingUsers(t *testing.T) {
	s := newProviderSite(t, users.Config{Roles: staffRoles}, users.Provider{})
	creator, editor := s.add("creator", "creator").Actor, s.add("editor", "creator", "editor").Actor
	ann := mailRow("ann", "ann@example.com")
	ann.Identities = []users.Identity{{Provider: "corp", Subject: "the creator's own"}}
	equal(t, lineFaults(t, errOf(s.importAs(creator, updating, ann)), users.ErrForbidden), []string{"1 identities forbidden"})
	must(s.importAs(editor, updating, ann))(t)
}

func TestStaffCanImportAnUnclaimedAccount(t *testing.T) {
	s := newSite(t, verifying)
	moved := mailRow("squatter", "newhire@example.com")
	moved.User.Unclaimed, moved.Given = true, moved.Given|users.FieldUnclaimed
	must(s.importAs(s.add("root", "admin").Actor, users.ImportOptions{}, moved))(t)
	equal(t, s.get(2).Unclaimed, true)
}

func TestAnUnverifiedRowDoesNotTakeAVerifiedAccount(t *testing.T) {
	const given = users.FieldEmail | users.FieldEmailVerified
	s := newProviderSite(t, users.Config{}, users.Provider{})
	owner := users.User{Email: "ann@example.com", EmailVerified: true, ExternalID: "1"}
	must(s.importAs(users.System, updating, withPassword(rowOf(owner, given|users.FieldExternalID), password)))(t)

	stranger := users.User{Email: owner.Email, ExternalID: "2"}
	linked := rowOf(stranger, given)
	linked.Identities = []users.Identity{{Provider: "corp", Subject: "stranger"}}
	for _, r := range []users.ImportRow{linked, withPassword(rowOf(stranger, given|users.FieldExternalID), strangersPassword)} {
		equal(t, lineFaults(t, errOf(s.importAs(users.System, updating, r)), users.ErrConflict), []string{"1 email taken"})
	}
	dry := users.ImportOptions{Existing: users.ExistingUpdate, DryRun: true}
	equal(t, len(must(s.importAs(users.System, dry, withPassword(rowOf(stranger, given), otherPassword)))(t).Warnings), 1)
	owner.EmailVerified = false
	equal(t, must(s.importAs(users.System, dry, withPassword(rowOf(owner, given|users.FieldExternalID), otherPassword)))(t).Warnings, nil)
}

func unverifiedAnn() users.ImportRow {
	ann := mailRow("ann", "ann@example.com")
	ann.Given |= users.FieldEmailVerified
	return ann
}

func TestAnIdentityFromALaterImportEndsWhenAnUnverifiedAddressIsProved(t *testing.T) {
	s, ann := newProviderSite(t, users.Config{}, users.Provider{}), unverifiedAnn()
	must(s.importAs(users.System, updating, ann))(t)
	ann.Identities = []users.Identity{{Provider: "corp", Subject: "stranger"}}
	must(s.importAs(users.System, updating, ann))(t)
	ok(t, s.reset(s.annsResetToken(), password))
	equal(t, len(s.identities(1)), 0)
}

func TestWhoeverWasImportedWithAnUnverifiedAddressIsShutOutByItsOwner(t *testing.T) {
	stranger := withPassword(unverifiedAnn(), password)
	for _, imports := range [][]users.ImportRow{{stranger}, {unverifiedAnn(), stranger}} {
		s, phone := newPasskeySite(t, users.Config{SignInCodes: true}), passkeytest.New(siteOrigin)
		for _, r := range imports {
			must(s.importAs(users.System, updating, r))(t)
		}
		s.addPasskey(s.signIn("ann").Actor, phone)
		s.takeMails("ann@example.com")
		is(t, errOf(s.answer(s.annsCode())), users.ErrSecondFactorNeeded)
		is(t, s.try(anonymous, "ann", password), users.ErrUnauthenticated)
		is(t, errOf(s.usePasskey(phone, "")), users.ErrUnauthenticated)
	}

	// A row that says nothing about its address is taken for the choice of staff.
	s := newSite(t, users.Config{SignInCodes: true})
	must(s.importAs(users.System, updating, withPassword(mailRow("ann", "ann@example.com"), password)))(t)
	must(s.answer(s.annsCode()))(t)
	s.signIn("ann")
}

func TestAnImportGivesAGuestNoWayOfSigningIn(t *testing.T) {
	s := newProviderSite(t, users.Config{Guests: true}, users.Provider{})
	existing := row(must(s.CreateGuest(s.ctx, anonymous))(t).User.Username)
	for _, guest := range []users.ImportRow{existing, rowOf(users.User{Username: "ann", Guest: true}, users.FieldUsername|users.FieldGuest)} {
		equal(t, lineFaults(t, errOf(s.importAs(users.System, updating, withSeed(guest, totp.New()))), users.ErrInvalid), []string{"1 totp_secret invalid"})
		guest.Identities = []users.Identity{{Provider: "corp", Subject: "ann"}}
		equal(t, lineFaults(t, errOf(s.importAs(users.System, updating, guest)), users.ErrInvalid), []string{"1 identities invalid"})
	}
}

func TestAPlainPasswordDoesNotHideOneRowFromTheNext(t *testing.T) {
	s := newSite(t, users.Config{})
	s.add("root", "admin")
	withRole := func(name, role string) users.ImportRow {
		return rowOf(users.User{Username: name, Roles: []string{role}}, users.FieldUsername|users.FieldRoles)
	}
	heir, retired := withPassword(withRole("ann", "admin"), password), withRole("root", "member")
	hashing := users.ImportOptions{Existing: users.ExistingUpdate, Progress: func(p users.ImportProgress) {
		if p.Stage == users.StageHashing {
			t.Error("a faulty import was hashed")
		}
	}}
	is(t, errOf(s.importAs(users.System, hashing, withPassword(row("ann"), password), retired)), users.ErrConflict)

	must(s.importAs(users.System, users.ImportOptions{Existing: users.ExistingUpdate, DryRun: true}, heir, retired))(t)
	must(s.importAs(users.System, updating, heir, retired))(t)
	equal(t, s.signIn("ann").User.Roles, []string{"admin"})
}
