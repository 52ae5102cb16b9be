//go:build released

package released

// releases lists every released commit. Add a line for each new release, and
// never remove one.
var releases = []release{
	{commit: "07ccee7", hasOlderSchema: true, corrected: map[string]string{
		"httpapi.TestContextsHaveTheirFields":                 "a user has more fields",
		"httpapi.TestEveryRouteNamesWhatItDoesNotKnow":        "it walks today's routes, and a provider's callback takes any parameter",
		"users.TestAPublicCursorHoldsNoUsername":              "a public cursor holds the slug, which that test's users share with their username",
		"users.TestRestoreUnderNewNames":                      "delete_users alone could take an account by restoring it under another email",
		"users.TestWhoMayDoWhat":                              "inviting ignored rank",
		"users.TestThrottlingGoesByAccountAndAddressTogether": "a shared wait showed which email belongs to a username",
		"users.TestWhatEachActorSeesInEachContext":            "a user has more fields",
		"users.TestSessionsAreListedAndRevoked":               "a session has more fields",
		"httpapi.TestBadInputNeverBreaksTheServer":            "the log now has the security log too",
		"users.TestSweep":                                     "it took every record with an expiry for an expired one, and the list of sign-ins lasts longer",
	}, amendments: []amendment{{
		reason: "an event has more fields",
		file:   "users/hooks_test.go",
		old:    "users.EventPage { return must(s.Events(s.ctx, root.Actor, q))(t) }",
		new:    "users.EventPage { p := must(s.Events(s.ctx, root.Actor, q))(t); for i := range p.Items { p.Items[i].SessionID = [16]byte{} }; return p }",
	}, {
		reason: "an event has more fields",
		file:   "httpapi/list_test.go",
		old:    "\"items\",\n\t\t`[{\"id\":3,\"at\":\"2030-01-02T03:04:05.000006Z\",\"action\":\"update\",\"actor_id\":2,\"system\":false,\"user_id\":2,\"fields\":[\"name\"]}]`",
		new: `"items.*.id", "[3]", "items.0.at", "\"2030-01-02T03:04:05.000006Z\"", "items.0.action", "\"update\"", ` +
			`"items.0.actor_id", "2", "items.0.system", "false", "items.0.user_id", "2", "items.0.fields", "[\"name\"]"`,
	}}},
}

// A release is a commit that users depend on.
type release struct {
	commit string

	// hasOlderSchema says that the release must refuse a database that today's code
	// has opened, since it would ignore what it doesn't know, such as a second factor.
	hasOlderSchema bool

	// corrected names the release's tests that expect a result which was wrong,
	// or that match wording which may change. The key is "folder.TestName" and the
	// value is the reason. Today's test of the same name runs in its place.
	corrected map[string]string

	// amendments are for the tests that today's can't stand in for, because today's
	// expect fields that a store of the release doesn't keep.
	amendments []amendment
}

// An amendment replaces a piece of text in one of a release's test files.
type amendment struct{ reason, file, old, new string }
