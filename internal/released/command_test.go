//go:build released

package released

import (
	"regexp"
	"slices"
	"strings"
	"testing"
)

var (
	commandLine = regexp.MustCompile(`(?m)^  ([a-z-]+)(?: [A-Z]+)? {2,}`)
	flagLine    = regexp.MustCompile(`(?m)^  (-[a-z-]+)( [A-Z:]+)? *(USERKIT_\w+)?$`)
	variable    = regexp.MustCompile(`USERKIT_\w+`)
	presetList  = regexp.MustCompile(`(?m)^ +none, (.*)$`)
	bannerURL   = regexp.MustCompile(`(?m)^  (\w[\w ]*?) +http://[^/\s]+(/\S*)$`)
)

// The help is made from the flags that a command defines, with the variables that it reads for them.
func TestTheCommandKeepsItsVerbsFlagsAndVariables(t *testing.T) {
	forEachRelease(t, func(t *testing.T, _ release, old checkout) {
		for _, verb := range findAll(t, commandLine, old.userkit(t, "help")) {
			before, now := old.userkit(t, "help", verb[1]), today.userkit(t, "help", verb[1])
			flags := flagsIn(now)
			for _, flag := range flagsIn(before) {
				if !slices.Contains(flags, flag) {
					t.Errorf("userkit %s has lost %s", verb[1], flag)
				}
			}
			for _, name := range variable.FindAllString(before, -1) {
				if !slices.Contains(variable.FindAllString(now, -1), name) {
					t.Errorf("userkit %s has lost %s", verb[1], name)
				}
			}
		}
		findAll(t, flagLine, old.userkit(t, "help", "serve")) // or the loop above compared nothing
	})
}

// flagsIn describes each flag of a help text by what a caller depends on.
func flagsIn(help string) (flags []string) {
	for _, line := range flagLine.FindAllStringSubmatch(help, -1) {
		kind := "the flag "
		if line[2] == "" {
			kind = "the switch "
		}
		flags = append(flags, strings.TrimSpace(kind+line[1]+" "+line[3]))
	}
	return flags
}

func TestServeMountsEachAPIWhereItDid(t *testing.T) {
	forEachRelease(t, func(t *testing.T, _ release, old checkout) {
		presets := findAll(t, presetList, old.userkit(t, "help", "serve"))[0][1]
		for preset := range strings.SplitSeq(presets, ", ") {
			args := []string{"-db", "memory:", "-compat", preset}
			before, now := old.serve(t, t.TempDir(), args...), today.serve(t, t.TempDir(), args...)
			paths := []string{"/", "/healthz", "/api/openapi.json"}
			for _, mount := range findAll(t, bannerURL, before.banner) {
				// The dialects have a list of users at one of these.
				paths = append(paths, mount[2], mount[2]+"/users", mount[2]+"/user", mount[2]+"/@users")
			}
			for _, path := range paths {
				want, got := before.request("GET "+path, "", ""), now.request("GET "+path, "", "")
				if got.status != want.status || got.contentType != want.contentType {
					t.Errorf("-compat %s: GET %s gives %d %s, and gave %d %s", preset, path, got.status, got.contentType, want.status, want.contentType)
				}
			}
			before.stop()
			now.stop()
		}
	})
}

func findAll(t *testing.T, pattern *regexp.Regexp, text string) [][]string {
	t.Helper()
	found := pattern.FindAllStringSubmatch(text, -1)
	if len(found) == 0 {
		t.Fatalf("nothing matches %s in:\n%s", pattern, text)
	}
	return found
}
