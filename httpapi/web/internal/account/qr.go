package account

import (
	"fmt"
	"html/template"
	"image/color"
	"strings"

	"github.com/boombuler/barcode/qr"
)

// quietZone is the white margin that readers need around a QR code, in modules.
const quietZone = 4

// qrCode draws a text as inline SVG, so that a secret in it needs no URL of its own.
// It is black on white in every colour scheme, as many readers require.
func qrCode(text, label string) (template.HTML, error) {
	code, err := qr.Encode(text, qr.M, qr.Auto)
	if err != nil {
		return "", err
	}
	size := code.Bounds().Dx()
	var path strings.Builder
	for y := range size {
		for x := range size {
			if code.At(x, y) == color.Black {
				fmt.Fprintf(&path, "M%d %dh1v1h-1z", x+quietZone, y+quietZone)
			}
		}
	}
	return template.HTML(fmt.Sprintf(
		`<svg class="qr" role="img" aria-label="%s" viewBox="0 0 %[2]d %[2]d" shape-rendering="crispEdges">`+
			`<rect width="%[2]d" height="%[2]d" fill="#fff"/><path d="%[3]s" fill="#000"/></svg>`,
		template.HTMLEscapeString(label), size+2*quietZone, path.String())), nil
}
