// Package released holds today's code to the promises of docs/compatibility.md.
// Its tests take each released commit from git, and compare with it the exported
// names, the routes, the command, a store written for it, and the databases that
// its binary writes.
//
// They need the full history and apidiff, so they have the build tag "released".
// Run them with .ci/released.
package released
