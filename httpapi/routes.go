package httpapi

import "github.com/userkit/userkit/users"

// routes is the whole API. openapi.json describes each entry.
var routes = map[string]methods{
	"/users":        {"GET": on(anyone, listUsers), "POST": on(signedIn, createUser)},
	"/users/import": {"POST": upload(holding(users.CapCreateUsers), importUsers)},
	"/users/export": {"GET": on(signedIn, exportUsers)},
	"/users/{user}": {
		"GET": on(anyone, getUser), "PATCH": on(signedIn, updateUser), "PUT": on(signedIn, updateUser), "DELETE": on(signedIn, deleteUser),
	},
	"/users/{user}/restore":       {"POST": on(signedIn, restoreUser)},
	"/users/{user}/password":      {"POST": on(signedIn, changePassword), "DELETE": on(signedIn, removePassword)},
	"/users/{user}/pending-email": {"DELETE": on(signedIn, withdrawEmailChange)},
	"/users/{user}/data":          {"GET": on(signedIn, getPersonalData)},
	"/users/{user}/invitations":   {"POST": on(signedIn, invite)},
	"/users/{user}/avatar":        {"GET": on(anyone, getAvatar), "PUT": upload(signedIn, putAvatar), "DELETE": on(signedIn, deleteAvatar)},
	"/users/{user}/sessions":      {"GET": on(signedIn, listSessions), "DELETE": on(signedIn, revokeSessions)},
	"/users/{user}/sessions/{id}": {"DELETE": on(signedIn, revokeSession)},
	"/users/{user}/keys":          {"GET": on(signedIn, listKeys), "POST": on(signedIn, createKey), "DELETE": on(signedIn, revokeKeys)},
	"/users/{user}/keys/{id}":     {"DELETE": on(signedIn, revokeKey)},

	"/users/{user}/factors":            {"GET": on(enrolling, getFactors), "DELETE": on(signedIn, removeFactors)},
	"/users/{user}/totp":               {"POST": on(enrolling, beginTOTP), "DELETE": on(signedIn, removeTOTP)},
	"/users/{user}/totp/confirm":       {"POST": on(enrolling, confirmTOTP)},
	"/users/{user}/recovery-codes":     {"POST": on(signedIn, newRecoveryCodes)},
	"/users/{user}/passkey-challenges": {"POST": on(enrolling, beginPasskeyRegistration)},
	"/users/{user}/passkeys":           {"GET": on(signedIn, listPasskeys), "POST": on(enrolling, addPasskey)},
	"/users/{user}/passkeys/{id}":      {"PATCH": on(signedIn, renamePasskey), "DELETE": on(signedIn, removePasskey)},
	"/users/{user}/identities":         {"GET": on(signedIn, listIdentities)},
	"/users/{user}/identities/{id}":    {"DELETE": on(signedIn, unlinkIdentity)},
	"/users/{user}/sign-ins":           {"GET": on(signedIn, listSignIns)},
	"/users/{user}/impersonations":     {"POST": on(signedIn, impersonate)},

	"/providers":                 {"GET": on(asStranger, listProviders)},
	"/providers/{name}/start":    {"GET": on(enrollingEvenStale, startProvider)},
	"/providers/{name}/callback": {"GET": on(anyoneEvenStale, finishProvider), "POST": upload(fromAnywhere, relayProviderPost)},
	"/providers/{name}/sessions": {"POST": on(anyoneEvenStale, signInWithIDToken)},
	"/provider-outcome":          {"POST": on(asStranger, takeOutcome)},
	"/provider-registrations":    {"POST": on(anyoneEvenStale, finishProviderSignUp)},

	"/sessions":                    {"POST": on(asStranger, signIn), "DELETE": on(signedIn, revokeAllSessions)},
	"/sessions/current":            {"DELETE": on(enrolling, signOut)},
	"/sessions/others":             {"DELETE": on(signedIn, revokeOtherSessions)},
	"/sign-in-codes":               {"POST": on(asStranger, requestSignInCode)},
	"/passkey-challenges":          {"POST": on(asStranger, beginPasskeySignIn)},
	"/registrations":               {"POST": on(anyoneEvenStale, register)},
	"/guests":                      {"POST": on(asStranger, createGuest)},
	"/password-resets":             {"POST": on(anyoneEvenStale, requestReset)},
	"/password-resets/confirm":     {"POST": on(asStranger, confirmReset)},
	"/email-verifications":         {"POST": on(enrollingEvenStale, requestVerification)},
	"/email-verifications/confirm": {"POST": on(asStranger, confirmEmail)},

	"/roles":        {"GET": on(signedIn, listRoles)},
	"/groups":       {"GET": on(signedIn, listGroups)},
	"/events":       {"GET": on(signedIn, listEvents)},
	"/overview":     {"GET": on(signedIn, getOverview)},
	"/invitations":  {"POST": on(holding(users.CapEditUsers), inviteAll)},
	"/outbox":       {"GET": on(signedIn, listOutbox)},
	"/openapi.json": {"GET": on(asStranger, describe)},
}

type methods map[string]route

// A route serves a call that its guard has let in. An error that it returns is
// the reply.
type route struct {
	guard   guard
	serve   func(*call) error
	uploads bool // serve reads the body itself
}

func on(guard guard, serve func(*call) error) route { return route{guard: guard, serve: serve} }

// upload is for a route that takes a file, and reads the body itself. Its guard should
// be as strict as it can, so that a caller is refused before they have sent the file.
func upload(guard guard, serve func(*call) error) route {
	return route{guard: guard, serve: serve, uploads: true}
}
