//go:build screenshots

package web_test

import (
	"flag"
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/chromedp/chromedp"
)

var (
	screenshots = flag.String("screenshots", filepath.Join(os.TempDir(), "userkit-screenshots"), "the folder for the screenshots")
	onlyPages   = flag.String("pages", "", "a regular expression for the names of the pages to take")
)

// TestScreenshots takes every page, for a person to look at.
func TestScreenshots(t *testing.T) {
	must(t, os.MkdirAll(*screenshots, 0o755))
	wanted := regexp.MustCompile(*onlyPages)
	takeTours(t, func(b *tab, name string) {
		if !wanted.MatchString(name) {
			return
		}
		if name == "users" {
			b.save("console", 1400, 824, "light", chromedp.CaptureScreenshot())
			b.emulate(390, 800, "light")
			b.click(".menu-button")
			b.save("menu-phone", 390, 800, "light", chromedp.CaptureScreenshot())
			b.click(".menu-button")
		}
		b.save(name+"-phone", 390, 700, "light", chromedp.FullScreenshot(100))
		b.save(name+"-tablet", 1024, 720, "light", chromedp.FullScreenshot(100))
		b.save(name+"-dark", 1280, 720, "dark", chromedp.FullScreenshot(100))
		b.save(name+"-desktop", 1280, 720, "light", chromedp.FullScreenshot(100))
	})
}

func (b *tab) save(name string, width, height int64, scheme string, capture chromedp.Action[[]byte]) {
	b.t.Helper()
	b.emulate(width, height, scheme)
	b.checkWidth(name, "html, .card")
	must(b.t, os.WriteFile(filepath.Join(*screenshots, name+".png"), run(b, capture), 0o644))
}
