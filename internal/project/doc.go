// Package project tests the repository as a whole: which package may import
// which, and that the manual's code compiles and its links lead somewhere.
package project
