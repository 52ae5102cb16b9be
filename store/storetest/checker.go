package storetest

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"strings"

	"github.com/userkit/userkit/users"
)

// A checker puts questions to a reader and to its model, and reports where they
// differ. It never stops the goroutine, which may be the store's.
type checker struct {
	t      *trial
	ctx    context.Context
	reader users.Reader
	model  *model
}

// everything compares all records, and the ways to look each of them up.
func (c checker) everything() {
	c.t.Helper()
	c.users(users.Selection{Limit: len(c.model.users) + 1, Count: true})
	c.groups()
	c.credentials(users.CredentialSelection{})
	c.blobs(users.BlobSelection{})
	c.counters(users.CounterSelection{})
	c.events(users.EventSelection{})
	for _, seq := range sequences {
		last, err := c.reader.Last(c.ctx, seq)
		c.same("Last", seq, err, last, c.model.sequences[seq])
	}
	ids := c.model.ids()
	for i := 0; i < len(ids); i += 1 + len(ids)/40 {
		c.lookups(c.model.users[ids[i]].User)
	}
}

// lookups looks for each key of u, who need not be stored.
func (c checker) lookups(u users.User) {
	c.t.Helper()
	for _, ref := range []users.Ref{
		{ID: u.ID}, {UUID: u.UUID}, {Login: users.LoginKey(u.Username)},
		{Login: users.LoginKey(u.Email)}, {Slug: u.Slug}, {ExternalID: u.ExternalID},
	} {
		c.user(ref)
	}
}

func (c checker) user(ref users.Ref) {
	c.t.Helper()
	got, err := c.reader.User(c.ctx, ref)
	if want := c.model.user(ref); want != nil {
		c.same("User", ref, err, got, want.User)
	} else {
		c.t.wantError(fmt.Sprintf("User(%s)", describe(ref)), err, users.ErrNotFound)
	}
}

func (c checker) users(sel users.Selection) {
	c.t.Helper()
	matches := c.model.matches(sel.Filter)
	sortUsers(matches, sel.OrderBy, sel.Desc)
	c.page(matches, sel)
}

// page checks sel, given all that pass its filter in its order.
func (c checker) page(sorted []*modelUser, sel users.Selection) {
	c.t.Helper()
	got, err := c.reader.Users(c.ctx, sel)
	want := pageOf(sorted, sel)
	if c.same("the IDs of Users", sel, err, idsOf(got.Users), idsOf(want.Users)) {
		c.same("Users", sel, nil, kept(got.Users), want.Users)
		c.same("the total of Users", sel, nil, got.Total, want.Total)
	}
}

func idsOf(list []users.User) []int64 {
	var ids []int64
	for _, u := range list {
		ids = append(ids, u.ID)
	}
	return ids
}

func (c checker) groups() {
	c.t.Helper()
	got, err := c.reader.Groups(c.ctx)
	c.same("Groups", "", err, kept(got), c.model.groups())
}

func (c checker) credential(kind, key string) {
	c.t.Helper()
	got, gotUser, err := c.reader.Credential(c.ctx, kind, key)
	want, found := c.model.credentials[credentialKey{kind, key}]
	if !found {
		c.t.wantError(fmt.Sprintf("Credential(%q, %.40q)", kind, key), err, users.ErrNotFound)
		return
	}
	var wantUser users.User
	if want.UserID != 0 {
		wantUser = c.model.users[want.UserID].User
	}
	if c.same("Credential", kind+" "+key, err, got, want) {
		c.same("the user of Credential", kind+" "+key, nil, gotUser, wantUser)
	}
}

func (c checker) credentials(sel users.CredentialSelection) {
	c.t.Helper()
	got, err := c.reader.Credentials(c.ctx, sel)
	c.same("Credentials", sel, err, kept(got), kept(c.model.selectCredentials(sel)))
}

func (c checker) blobs(sel users.BlobSelection) {
	c.t.Helper()
	got, err := c.reader.Blobs(c.ctx, sel)
	c.same("Blobs", sel, err, kept(got), kept(c.model.selectBlobs(sel)))
}

func (c checker) counters(sel users.CounterSelection) {
	c.t.Helper()
	got, err := c.reader.Counters(c.ctx, sel)
	c.same("Counters", sel, err, kept(got), kept(c.model.selectCounters(sel)))
}

func (c checker) events(sel users.EventSelection) {
	c.t.Helper()
	got, err := c.reader.Events(c.ctx, sel)
	c.same("Events", sel, err, kept(got), kept(c.model.selectEvents(sel)))
}

// same reports whether a call with that argument gave what it should.
func (c checker) same(call string, argument any, err error, got, want any) bool {
	c.t.Helper()
	switch {
	case err != nil:
		c.t.report("%s(%s): %v", call, describe(argument), err)
	case !reflect.DeepEqual(got, want):
		c.t.report("%s(%s)%s", call, describe(argument), difference(reflect.ValueOf(got), reflect.ValueOf(want)))
	default:
		return true
	}
	return false
}

func (t *trial) wantError(call string, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.report("%s gave the error %v, want %v", call, err, want)
	}
}

// maxReports keeps one fault from filling the log.
const maxReports = 8

func (t *trial) report(format string, args ...any) {
	t.Helper()
	if t.reports.Add(1) <= maxReports {
		t.Errorf(format, args...)
	}
}

// difference names the first place where two values of one type differ.
func difference(got, want reflect.Value) string {
	differs := func(a, b reflect.Value) bool { return !reflect.DeepEqual(a.Interface(), b.Interface()) }
	if isRecord(got.Type()) {
		for i := range got.NumField() {
			if differs(got.Field(i), want.Field(i)) {
				return "." + got.Type().Field(i).Name + difference(got.Field(i), want.Field(i))
			}
		}
	}
	if got.Kind() == reflect.Slice && isRecord(got.Type().Elem()) {
		for i := range min(got.Len(), want.Len()) {
			if differs(got.Index(i), want.Index(i)) {
				return fmt.Sprintf("[%d]%s", i, difference(got.Index(i), want.Index(i)))
			}
		}
		return fmt.Sprintf(" has %d records, want %d", got.Len(), want.Len())
	}
	return fmt.Sprintf("\n got %s\nwant %s", shorten(fmt.Sprintf("%#v", got)), shorten(fmt.Sprintf("%#v", want)))
}

// isRecord is true of the structs of package users.
func isRecord(t reflect.Type) bool {
	return t.Kind() == reflect.Struct && t.PkgPath() == reflect.TypeFor[users.User]().PkgPath()
}

// describe prints a value without its zero fields.
func describe(value any) string {
	v := reflect.Indirect(reflect.ValueOf(value))
	if !isRecord(v.Type()) {
		return shorten(fmt.Sprint(v))
	}
	var set []string
	for field, content := range v.Fields() {
		if !content.IsZero() {
			set = append(set, field.Name+": "+describe(content.Interface()))
		}
	}
	return "{" + strings.Join(set, ", ") + "}"
}

func shorten(text string) string {
	const most = 300
	if len(text) <= most {
		return text
	}
	return strings.ToValidUTF8(text[:most], "") + "…"
}
