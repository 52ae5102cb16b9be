// Package routers holds the manual's snippets for chi, gin and echo, and runs
// them. It is a module of its own, so that userkit depends on none of the three.
package routers
