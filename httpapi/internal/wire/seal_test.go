package wire_test

import (
	"strings"
	"testing"

	"github.com/userkit/userkit/httpapi/internal/wire"
)

func TestASealedValueOpensOnlyWithItsSecretAndLabel(t *testing.T) {
	sealed := wire.Sealer{"old"}.Seal("draft", "what was typed")
	if value, ok := (wire.Sealer{"new", "old"}).Open("draft", sealed); !ok || value != "what was typed" {
		t.Errorf("after a rotation it opens as %q, %v", value, ok)
	}
	for name, tt := range map[string]struct {
		sealer        wire.Sealer
		label, sealed string
	}{
		"another secret": {wire.Sealer{"new"}, "draft", sealed},
		"no secret":      {nil, "draft", sealed},
		"another label":  {wire.Sealer{"old"}, "outcome", sealed},
		"a changed text": {wire.Sealer{"old"}, "draft", strings.ToUpper(sealed)},
		"an empty text":  {wire.Sealer{"old"}, "draft", ""},
		"no base64":      {wire.Sealer{"old"}, "draft", "%"},
	} {
		if value, ok := tt.sealer.Open(tt.label, tt.sealed); ok {
			t.Errorf("with %s it opens as %q", name, value)
		}
	}
}
