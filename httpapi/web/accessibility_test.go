package web_test

import (
	"fmt"
	"os"
	"testing"

	"github.com/chromedp/chromedp"
)

const seriousViolations = `axe.run({resultTypes: ["violations"]}).then(results => results.violations
	.filter(v => v.impact === "serious" || v.impact === "critical")
	.flatMap(v => v.nodes.map(node => v.id + " at " + node.target + ": " + node.failureSummary)).join("\n"))`

// Each page is checked on a phone in the dark scheme, and on a desktop in the light one.
func TestEveryPageIsAccessibleAndFits(t *testing.T) {
	axe, err := os.ReadFile("testdata/axe/node_modules/axe-core/axe.min.js")
	if err != nil {
		missing(t, "axe-core is not installed; run: npm ci --prefix httpapi/web/testdata/axe")
	}
	takeTours(t, func(b *tab, name string) {
		run(b, chromedp.Evaluate[chromedp.Void](string(axe)))
		for _, screen := range []struct {
			width           int64
			scheme, fitting string
		}{{390, "dark", "html, .card"}, {1280, "light", "html"}} {
			b.emulate(screen.width, 720, screen.scheme)
			where := fmt.Sprintf("%s at %d pixels", name, screen.width)
			// A table may scroll within its card on a desktop, as its width depends on the fonts.
			b.checkWidth(where, screen.fitting)
			if found := b.await(seriousViolations); found != "" {
				b.t.Errorf("%s:\n%s", where, found)
			}
		}
	})
}

// await returns the text that a promise resolves to.
func (b *tab) await(promise string) string {
	b.t.Helper()
	return run(b, chromedp.Evaluate[string](promise, chromedp.EvalAwaitPromise))
}

// checkWidth fails if an element that matches the selector scrolls sideways.
func (b *tab) checkWidth(name, selector string) {
	b.t.Helper()
	overflows := fmt.Sprintf(`[...document.querySelectorAll(%q)].some(e => e.scrollWidth > e.clientWidth)`, selector)
	equal(b.t, name+" scrolls sideways", run(b, chromedp.Evaluate[bool](overflows)), false)
}
