package ui

import (
	"cmp"
	"strings"

	"github.com/userkit/userkit/users"
)

// An agentMark is a part of a User-Agent header, and the product that it identifies.
// The order of the lists matters, since Edge also says "Chrome", and Chrome "Safari".
type agentMark struct{ mark, name string }

var (
	browsers = []agentMark{
		{"Edg", "Edge"}, {"OPR/", "Opera"}, {"Firefox/", "Firefox"}, {"FxiOS/", "Firefox"},
		{"Chrome/", "Chrome"}, {"CriOS/", "Chrome"}, {"Safari/", "Safari"},
	}
	systems = []agentMark{
		{"iPhone", "iPhone"}, {"iPad", "iPad"}, {"Android", "Android"}, {"Windows", "Windows"},
		{"Macintosh", "macOS"}, {"CrOS", "ChromeOS"}, {"Linux", "Linux"},
	}
)

// device describes a User-Agent in everyday terms, such as "Firefox on Linux".
func (f formatter) device(userAgent string) string {
	find := func(marks []agentMark) string {
		for _, m := range marks {
			if strings.Contains(userAgent, m.mark) {
				return m.name
			}
		}
		return ""
	}
	product, _, _ := strings.Cut(userAgent, " ")
	name := cmp.Or(find(browsers), product, f.t("Unknown device"))
	if system := find(systems); system != "" {
		return f.t("{browser} on {system}", name, system)
	}
	return name
}

// reach says what a key may do, as labels.
func (f formatter) reach(key users.Key) []string {
	switch {
	case key.Capabilities == nil:
		return []string{f.t("Full access")}
	case len(key.Capabilities) == 0:
		return []string{f.t("No capabilities")}
	}
	return key.Capabilities
}

// Device describes the visitor's browser, in few enough characters to name a passkey.
func (v *Visit) Device() string {
	name := []rune(formatter{v.Lang}.device(v.R.UserAgent()))
	return string(name[:min(len(name), users.MaxLabelLength)])
}

var wayNames = map[users.Way]string{
	users.WayPassword:      Msg("Password"),
	users.WayPasskey:       Msg("Passkey"),
	users.WaySignInCode:    Msg("Mailed code"),
	users.WayProvider:      Msg("Linked account"),
	users.WayHost:          Msg("By the site"),
	users.WayGuest:         Msg("As a guest"),
	users.WayKey:           Msg("API key"),
	users.WayImpersonation: Msg("By staff"),
	users.WayTOTP:          Msg("Authenticator app"),
	users.WayRecoveryCode:  Msg("Recovery code"),
}

func (f formatter) way(way users.Way) string { return cmp.Or(f.t(wayNames[way]), Words(string(way))) }

var outcomeNames = map[users.Outcome]string{
	users.OutcomeSuccess:    Msg("Signed in"),
	users.OutcomeFailure:    Msg("Failed"),
	users.OutcomeChallenged: Msg("Second step asked for"),
	users.OutcomeRefused:    Msg("Refused"),
	users.OutcomeThrottled:  Msg("Too many attempts"),
}

func (f formatter) outcome(outcome users.Outcome) string {
	return cmp.Or(f.t(outcomeNames[outcome]), Words(string(outcome)))
}
