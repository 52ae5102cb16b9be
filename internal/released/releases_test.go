//go:build released

package released

// releases lists every released commit. Add a line for each new release, and
// never remove one.
var releases = []release{
	{commit: "07ccee7", hasOlderSchema: true, corrected: map[string]string{
		"httpapi.TestContextsHaveTheirFields":                 "a user has more fields",
		"users.TestAPublicCursorHoldsNoUsername":              "a public cursor holds the slug, which that test's users share with their username",
		"users.TestRestoreUnderNewNames":                      "delete_users alone could take an account by restoring it under another email",
		"users.TestWhoMayDoWhat":                              "inviting ignored rank",
		"users.TestThrottlingGoesByAccountAndAddressTogether": "a shared wait showed which email belongs to a username",
		"users.TestWhatEachActorSeesInEachContext":            "a user has more fields",
		"users.TestTheAuditLogNamesFieldsButNoValues":         "an event has more fields",
		"users.TestSessionsAreListedAndRevoked":               "a session has more fields",
		"httpapi.TestBadInputNeverBreaksTheServer":            "the log now has the security log too",
		"users.TestSweep":                                     "it took every record with an expiry for an expired one, and the list of sign-ins lasts longer",
	}},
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
}
