// Package httpapi serves a [users.Service] as a JSON API, and has middleware that
// protects the host's own routes with the same accounts. ("The host" is the
// program that embeds userkit.)
//
//	mux.Handle("/api/", http.StripPrefix("/api", httpapi.Handler(svc, nil)))
//	mux.Handle("GET /reports", httpapi.RequireUser(svc, nil)(reports))
//
// The handler describes its routes at /openapi.json. It makes no decisions about
// permissions: the Service does, according to its [users.Config].
//
// # Authentication
//
// The first of these that a request has identifies the caller:
//
//  1. A result from [Options.Authenticate], if the host has set that function.
//  2. The Authorization header: Bearer with a session token or an API key, or
//     Basic with a username and an API key.
//  3. The session cookie.
//
// A wrong header is refused with 401. An expired or unknown cookie is ignored, so
// the request is anonymous. To prevent cross-site request forgery, a write that a
// browser sends from another origin is refused with 403, unless that origin is
// in [Options.AllowedOrigins].
//
// # Errors
//
// Errors are sent as application/problem+json (RFC 9457). The member "code" is
// the [users.Kind], "reason" is the [users.Reason], and "errors" lists the invalid
// fields. An internal error is logged to [users.Config.Logger], and the caller
// gets a 500 with no details.
package httpapi
