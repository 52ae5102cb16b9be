// Package httpapi serves a [users.Service] as a JSON API, and guards the host's
// own routes with the same accounts.
//
//	mux.Handle("/api/", http.StripPrefix("/api", httpapi.Handler(svc, nil)))
//	mux.Handle("GET /reports", httpapi.RequireUser(svc, nil)(reports))
//
// The handler describes its routes at /openapi.json. It only translates: who
// may see and do what is decided by the Service, from its [users.Config].
//
// # Authentication
//
// A caller is found by [Options.Authenticate], then by the Authorization header
// (Bearer with a session's token or an API key, or Basic with a username and an
// API key), then by the session cookie. A wrong header is refused with 401,
// while a dead cookie is anonymous. A write that a page of another origin makes
// a browser send is refused with 403, unless [Options.AllowedOrigins] has it.
//
// # Errors
//
// Errors are application/problem+json (RFC 9457). The member "code" is the
// [users.Kind], "reason" the [users.Reason], and "errors" names each faulty
// field. Faults of the server go to [users.Config.Logger], not to the caller.
package httpapi
