// Package clients tests the dialects with the JavaScript clients of the systems
// that they stand in for, against a real `userkit serve`:
//
//	npm ci --prefix internal/clients
//	go test -count=1 ./internal/clients
//
// The test is skipped without Node.js or those packages, unless
// USERKIT_TEST_STRICT is 1. It needs -count=1 because Go's test cache can't see
// that it builds the command.
package clients
