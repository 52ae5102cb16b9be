package users_test

import (
	"bytes"
	"encoding/json"
	"image"
	"image/png"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/users"
)

// The tests in this file are about what one feature must not do to another.

// newRecruitingSite has a provider that makes administrators, and staff who are none.
// It returns somebody whom the provider makes one.
func newRecruitingSite(t *testing.T) (*site, users.ProviderUser) {
	s := newProviderSite(t, users.Config{Roles: map[string][]string{
		"recruiter": {users.CapCreateUsers}, "support": {users.CapCreateUsers, users.CapEditUsers},
	}}, users.Provider{Roles: users.ClaimMapping{Claim: "groups", Values: map[string][]string{"it": {"admin"}}}})
	ann := proved("ann")
	ann.Claims = map[string]json.RawMessage{"groups": []byte(`["it"]`)}
	return s, ann
}

func TestAnInvitationTakenThroughAProviderEndsTheEarlierPassword(t *testing.T) {
	s, ann := newRecruitingSite(t)
	invited := users.NewUser{Username: "ann", Email: "ann@example.com", Password: otherPassword, Invite: true}
	must(s.Create(s.ctx, s.add("rita", "recruiter").Actor, invited))(t)
	start := users.ProviderStart{Invitation: s.takeMail("ann@example.com", users.MailInvitation).Token}

	equal(t, must(s.travel(anonymous, start, ann))(t).User.Roles, []string{"admin", "member"})
	is(t, s.try(anonymous, "ann", otherPassword), users.ErrUnauthenticated)
}

func TestTheMakerOfAnAccountKeepsNoIdentityThatWouldShareItsMappedRoles(t *testing.T) {
	for _, mapped := range []bool{true, false} {
		s, ann := newRecruitingSite(t)
		if !mapped {
			s.reconfigure(func(c *users.Config) { c.Providers[0].Roles = users.ClaimMapping{} })
		}
		invited := users.NewUser{Username: "ann", Email: "ann@example.com", Password: otherPassword, Invite: true}
		made := must(s.Create(s.ctx, s.add("rita", "recruiter").Actor, invited))(t)
		start := users.ProviderStart{Invitation: s.takeMail("ann@example.com", users.MailInvitation).Token}
		asAnn := must(s.SignIn(s.ctx, anonymous, users.Proof{Login: "ann", Password: otherPassword}))(t).Actor
		must(s.travel(asAnn, users.ProviderStart{Provider: "other", Link: true}, proved("somebody")))(t)

		must(s.travel(anonymous, start, ann))(t)
		again, err := s.travel(anonymous, users.ProviderStart{Provider: "other"}, proved("somebody"))
		if mapped {
			is(t, err, users.ErrForbidden)
			equal(t, len(s.identities(made.ID)), 1)
		} else {
			equal(t, again.User.ID, made.ID)
		}
	}
}

func TestNobodyWithAnIdentityStaysAGuest(t *testing.T) {
	s := newProviderSite(t, users.Config{Guests: true}, users.Provider{LinkByEmail: true})
	guest := must(s.CreateGuest(s.ctx, anonymous))(t)
	ok(t, s.patch(users.System, 1, users.Patch{Email: new("ann@example.com"), EmailVerified: new(true)}))
	is(t, errOf(s.arrive(proved("ann"))), users.ErrLinkNeeded)

	ok(t, s.Invite(s.ctx, users.System, self(guest.Actor)))
	start := users.ProviderStart{Invitation: s.takeMail("ann@example.com", users.MailInvitation).Token}
	ann := must(s.travel(anonymous, start, proved("ann")))(t).User
	equal(t, []any{ann.ID, ann.Guest, ann.Roles, s.works(guest.Token)}, []any{int64(1), false, []string{"member"}, false})
}

func TestAnImportedIdentityBringsNoRoleThatTheImporterLacks(t *testing.T) {
	s, ann := newRecruitingSite(t)
	trap := withPassword(row("trap"), otherPassword)
	trap.Identities = []users.Identity{{Issuer: "https://id.example", Subject: ann.Subject}}
	refused := func(actor users.Actor) {
		t.Helper()
		equal(t, lineFaults(t, errOf(s.importAs(actor, users.ImportOptions{}, trap)), users.ErrForbidden), []string{"1 identities forbidden"})
	}
	recruiter, support := s.add("rita", "recruiter").Actor, s.add("sue", "support").Actor
	refused(recruiter)
	refused(support)
	ok(t, errOf(s.importAs(s.add("root", "admin").Actor, users.ImportOptions{DryRun: true}, trap)))

	s.reconfigure(func(c *users.Config) { c.Providers[0].Roles = users.ClaimMapping{} })
	refused(recruiter)
	ok(t, errOf(s.importAs(support, users.ImportOptions{}, trap)))
}

func TestAnImportedReasonIsNotShownWithoutASuspension(t *testing.T) {
	s := newSite(t, users.Config{})
	must(s.importAs(users.System, users.ImportOptions{}, rowOf(users.User{Username: "ann", SuspensionReason: "spam"}, users.FieldUsername|users.FieldSuspensionReason)))(t)
	equal(t, s.get(1).SuspensionReason, "")
}

func TestInvitingAllReachesThoseWhoseImportedWaysOpenNothing(t *testing.T) {
	s := newProviderSite(t, users.Config{}, users.Provider{})
	withApp, stranded, linked := mailRow("ann", "ann@example.com"), mailRow("bob", "bob@example.com"), mailRow("cy", "cy@example.com")
	withApp.TOTP = "JBSWY3DPEHPK3PXPJBSWY3DPEHPK3PXP"
	stranded.Identities = []users.Identity{{Issuer: "https://gone.example", Subject: "bob"}}
	linked.Identities = []users.Identity{{Provider: "corp", Subject: "cy"}}
	must(s.importAs(users.System, users.ImportOptions{}, withApp, stranded, linked))(t)

	// No provider accepts the invitation of somebody who has a second factor.
	s.reconfigure(func(c *users.Config) { c.NoPasswordSignIn = true })
	equal(t, must(s.InviteAll(s.ctx, users.System, users.Query{}))(t), 1)
	s.takeMail("bob@example.com", users.MailInvitation)
	equal(t, must(s.arrive(proved("bob")))(t).User.Username, "bob")

	s.reconfigure(func(c *users.Config) { c.NoPasswordSignIn = false })
	equal(t, must(s.InviteAll(s.ctx, users.System, users.Query{}))(t), 1)
	ok(t, s.reset(s.takeMail("ann@example.com", users.MailInvitation).Token, password))
	s.challenge("ann")
}

func TestARefusedImpersonationTellsNeitherSideMore(t *testing.T) {
	s, sue, _ := impersonating(t)
	ok(t, s.suspend(users.System, 1, day))
	err := errOf(s.Impersonate(s.ctx, sue.Actor.WithClient(from("192.0.2.7").Client()), users.ByID(1), "ticket 8"))
	is(t, err, users.ErrSuspended)
	if strings.Contains(err.Error(), "spam") {
		t.Errorf("the impersonator is told the reason: %v", err)
	}
	equal(t, must(s.SignIns(s.ctx, users.System, users.ByID(1)))(t)[0].Client.Addr, netip.Addr{})
}

// Otherwise a stale session could change its own account without being asked again.
func TestAnImpersonatorLeavesTheirOwnAccountAloneToo(t *testing.T) {
	s, sue, asAnn := impersonating(t)
	is(t, s.patch(asAnn.Actor, 2, users.Patch{Password: otherPassword}), users.ErrForbidden)
	is(t, s.patch(asAnn.Actor, 2, users.Patch{Email: new("thief@example.com")}), users.ErrForbidden)
	is(t, errOf(s.PersonalData(s.ctx, asAnn.Actor, self(sue.Actor))), users.ErrForbidden)
	is(t, errOf(s.Sessions(s.ctx, asAnn.Actor, self(sue.Actor))), users.ErrForbidden)
	ok(t, s.patch(asAnn.Actor, s.add("bob").User.ID, users.Patch{Password: otherPassword}))
}

func TestAnImpersonatorCannotTryPasswords(t *testing.T) {
	s, _, asAnn := impersonating(t)
	ok(t, s.patch(asAnn.Actor, 1, users.Patch{Name: new("Ann"), CurrentPassword: otherPassword}))
	equal(t, s.holds("192.0.2.7"), false)
}

func TestAStoreOfTheFirstReleaseKeepsTheImpersonator(t *testing.T) {
	s := newSiteOn(t, struct{ users.Store }{memory.New()}, users.Config{Impersonation: true})
	s.add("ann")
	asAnn := must(s.Impersonate(s.ctx, s.add("root", "admin").Actor, users.ByID(1), "why"))(t).Actor
	ok(t, s.patch(asAnn, 1, users.Patch{Name: new("Ann")}))
	edit := s.events()[3]
	equal(t, []any{edit.ActorID, edit.ImpersonatorID, edit.Fields}, []any{int64(1), int64(2), []string{"name"}})
}

func TestAMailboxAloneIsNotToldOfASuspension(t *testing.T) {
	s := newFactorSite(t, users.Config{})
	s.enrol(s.add("ann").Actor)
	ok(t, s.suspend(users.System, 1, day))
	reset := users.PasswordReset{Token: s.annsResetToken(), NewPassword: otherPassword}
	equal(t, must(s.ConfirmPasswordReset(s.ctx, anonymous, reset))(t).SuspendedUntil, time.Time{})
}

func TestASuspensionWithdrawsAChangeOfEmail(t *testing.T) {
	s := newSite(t, verifying)
	ok(t, s.patch(s.add("ann").Actor, 1, users.Patch{Email: new("thief@example.com")}))
	link := s.takeMail("thief@example.com", users.MailVerification)
	ok(t, s.suspend(users.System, 1, day))
	is(t, s.confirm(link.Token), users.ErrUnknownToken)
	ann := must(s.Get(s.ctx, users.System, users.ByID(1), users.ContextEdit))(t)
	equal(t, []string{ann.Email, ann.PendingEmail}, []string{"ann@example.com", ""})
}

func TestPersonalDataHasWhatAProfileNoLongerShows(t *testing.T) {
	s := newSite(t, verifying)
	ok(t, s.patch(s.add("ann").Actor, 1, users.Patch{Email: new("next@example.com")}))
	s.wait(2 * day)
	stored := func() map[string]any {
		var data struct{ User map[string]any }
		ok(t, json.Unmarshal(must(s.PersonalData(s.ctx, users.System, users.ByID(1)))(t), &data))
		return data.User
	}
	equal[any](t, stored()["pending_email"], "next@example.com")
	ok(t, s.suspend(users.System, 1, time.Hour))
	s.wait(day)
	equal(t, []any{stored()["suspension_reason"], stored()["trashed_at"]}, []any{"spam", nil})
	ok(t, s.remove(users.System, 1, users.DeleteOptions{}))
	equal[any](t, stored()["trashed_at"], s.clock().Format(time.RFC3339))
}

func TestHardenedAsksAgainBeforeARestoreGivesAnotherEmail(t *testing.T) {
	s, root, _, _ := hardened(t)
	s.wait(11 * time.Minute)
	ok(t, s.remove(root, 2, users.DeleteOptions{}))
	is(t, errOf(s.Restore(s.ctx, root, users.ByID(2), users.RestoreOptions{Email: new("thief@example.com")})), users.ErrReauthNeeded)
	ok(t, errOf(s.Restore(s.ctx, root, users.ByID(2), users.RestoreOptions{})))
}

func TestGuessersCannotKeepTheOwnerFromMailedCodes(t *testing.T) {
	s := newFactorSite(t, users.Config{})
	s.add("ann")
	signInFrom := func(addr string, wrong int) error {
		challenge := must(s.RequestSignInCode(s.ctx, from(addr), users.ByLogin("ann")))(t)
		code := s.takeMail("ann@example.com", users.MailSignInCode).Code
		for range wrong {
			_, _ = s.SignIn(s.ctx, from(addr), users.Proof{Challenge: challenge, Code: "0"})
		}
		return errOf(s.SignIn(s.ctx, from(addr), users.Proof{Challenge: challenge, Code: code}))
	}
	ok(t, signInFrom("192.0.2.1", 0))
	is(t, signInFrom("198.51.100.1", 6), users.ErrThrottled)
	ok(t, signInFrom("192.0.2.1", 0))
	is(t, signInFrom("198.51.100.2", 0), users.ErrThrottled)
	is(t, signInFrom("192.0.2.1", 6), users.ErrThrottled)
}

func TestWhoSignsInByMailedCodesAloneKeepsTheirEmail(t *testing.T) {
	s := newFactorSite(t, users.Config{})
	s.create(users.NewUser{Username: "ann", Email: "ann@example.com"})
	ann := must(s.answer(s.annsCode()))(t).Actor
	is(t, s.patch(ann, 1, users.Patch{Email: new("")}), users.ErrLastWayIn)
	ok(t, s.patch(ann, 1, users.Patch{Email: new("next@example.com")}))
	is(t, s.patch(ann, 1, users.Patch{Email: new("")}), users.ErrLastWayIn)
	ok(t, s.patch(ann, 1, users.Patch{Email: new(""), Password: password}))
}

func TestARetriedLinkDoesNotOutliveThePendingEmail(t *testing.T) {
	withMailServerDown(t, func(t *testing.T, m *mailServer, plain *users.Service) {
		cfg := plain.Config()
		cfg.VerifyEmail, cfg.Lifetimes.Verification = true, time.Hour
		svc := must(users.New(m.store, cfg))(t)
		m.run(svc)
		ann := must(svc.SignIn(t.Context(), anonymous, users.Proof{Login: "ann", Password: password}))(t).Actor
		must(svc.Update(t.Context(), ann, refAnn, users.Patch{Email: new("typo@example.com")}))(t)
		m.after(40 * time.Minute)
		m.set(nil, 0)
		_, delivered := m.after(21 * time.Minute)

		equal(t, must(svc.Get(t.Context(), ann, refAnn, users.ContextEdit))(t).PendingEmail, "")
		link := delivered[slices.IndexFunc(delivered, func(mail users.Mail) bool { return mail.Kind == users.MailVerification })]
		equal(t, link.ValidFor <= 20*time.Minute, true)
		is(t, errOf(svc.ConfirmEmail(t.Context(), anonymous, link.Token)), users.ErrInvalid)
	})
}

func TestAWaitingMailKeepsNoNameOfErasedStaff(t *testing.T) {
	withMailServerDown(t, func(t *testing.T, m *mailServer, svc *users.Service) {
		cfg := svc.Config()
		cfg.Roles["support"] = []string{users.CapEditUsers}
		svc = must(users.New(m.store, cfg))(t)
		sue := must(svc.Create(t.Context(), users.System, users.NewUser{Username: "sue", Name: "Sue Sturgis", Roles: []string{"support"}}))(t)
		must(svc.CreateKey(t.Context(), must(svc.ActorFor(t.Context(), users.ByID(sue.ID)))(t), refAnn, users.NewKey{Name: "k"}))(t)
		attempts, _ := m.after(time.Second)
		equal(t, attempts[0].Data["maker"], "Sue Sturgis")
		must(svc.Delete(t.Context(), users.System, users.ByID(sue.ID), users.DeleteOptions{Force: true}))(t)
		for _, c := range must(m.store.Credentials(t.Context(), users.CredentialSelection{}))(t) {
			equal(t, strings.Contains(string(c.Data), "Sturgis"), false)
		}
	})
}

func TestAnUnclaimedAccountHasNoPublicAvatar(t *testing.T) {
	s := newSite(t, users.Config{Guests: true, OpenRegistration: true, VerifyEmail: true, Visibility: users.Visibility{Avatars: true}})
	guest := must(s.CreateGuest(s.ctx, anonymous))(t).Actor
	var file bytes.Buffer
	ok(t, png.Encode(&file, image.NewGray(image.Rect(0, 0, 4, 4))))
	ok(t, s.patch(guest, 1, users.Patch{Avatar: &users.NewAvatar{Data: file.Bytes()}}))
	s.signUp(guest, "ann", "ann@example.com", password)
	is(t, errOf(s.AvatarTag(s.ctx, anonymous, users.ByID(1))), users.ErrNotFound)
}
