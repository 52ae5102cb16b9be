// Package clients tests the HTTP APIs with real JavaScript clients: each dialect
// with those of the system that it stands in for, and the native API with
// openapi-fetch and @simplewebauthn/browser.
//
//	npm ci --prefix internal/clients
//	go test -count=1 ./internal/clients
//
// A test is skipped without Node.js, those packages or Chromium, unless
// USERKIT_TEST_STRICT is 1. -count=1 is needed because Go's test cache can't see
// that a test builds the command.
package clients
