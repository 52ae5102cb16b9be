//go:build released

package released

import (
	"path/filepath"
	"strings"
	"testing"
)

func TestExportedNamesStayCompatible(t *testing.T) {
	forEachRelease(t, func(t *testing.T, _ release, old checkout) {
		api := filepath.Join(t.TempDir(), "api")
		must(output(old.dir, "apidiff", "-m", "-w", api, module))(t)
		// apidiff exits with 0 whatever it finds.
		report := must(output(today.dir, "apidiff", "-m", "-incompatible", api, module))(t)
		if strings.TrimSpace(report) != "" {
			t.Errorf("these changes break programs written against the release:\n%s", report)
		}
	})
}
