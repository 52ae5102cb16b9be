package theme

import (
	"encoding/hex"
	"fmt"
	"math"
	"strings"
)

const defaultAccent = "#4f46e5"

// A colour is red, green and blue in sRGB.
type colour [3]byte

var (
	black = colour{}
	white = colour{255, 255, 255}

	// The backgrounds with the least contrast that accented text appears on, in each scheme.
	lightBackground = colour{0xe8, 0xe8, 0xee}
	darkBackground  = colour{0x33, 0x36, 0x45}
)

// legible is the contrast that WCAG 2 asks of text.
const legible = 4.5

func parseColour(text string) (colour, error) {
	digits, found := strings.CutPrefix(text, "#")
	if len(digits) == 3 {
		digits = string([]byte{digits[0], digits[0], digits[1], digits[1], digits[2], digits[2]})
	}
	rgb, err := hex.DecodeString(digits)
	if !found || err != nil || len(rgb) != 3 {
		return colour{}, fmt.Errorf("web: Options.Accent is %q, not a colour such as #0f766e", text)
	}
	return colour(rgb), nil
}

func (c colour) String() string { return "#" + hex.EncodeToString(c[:]) }

// variables returns the accent's part of the stylesheet.
func (c colour) variables() string {
	return fmt.Sprintf(`
:root { --accent: %s; --on-accent: %s; --accent-text: %s; }
@media (prefers-color-scheme: dark) { :root { --accent-text: %s; } }
`, c, c.textColour(), c.legibleOn(lightBackground), c.legibleOn(darkBackground))
}

// textColour returns white or black, whichever is legible on c.
func (c colour) textColour() colour {
	if contrast(c, white) >= legible {
		return white
	}
	return black
}

// legibleOn darkens or lightens c just enough to make it legible on a background.
func (c colour) legibleOn(background colour) colour {
	goal, shaded := background.textColour(), c
	for percent := 0; contrast(shaded, background) < legible; percent += 5 {
		for i := range shaded {
			shaded[i] = byte(int(c[i]) + (int(goal[i])-int(c[i]))*percent/100)
		}
	}
	return shaded
}

func contrast(a, b colour) float64 {
	x, y := a.luminance()+0.05, b.luminance()+0.05
	return max(x, y) / min(x, y)
}

func (c colour) luminance() (sum float64) {
	for i, weight := range [3]float64{0.2126, 0.7152, 0.0722} {
		if level := float64(c[i]) / 255; level <= 0.04045 {
			sum += weight * level / 12.92
		} else {
			sum += weight * math.Pow((level+0.055)/1.055, 2.4)
		}
	}
	return sum
}
