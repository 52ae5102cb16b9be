package theme

import (
	"math"
	"testing"
)

func TestEveryAccentStaysLegible(t *testing.T) {
	if got := contrast(colour{0x76, 0x76, 0x76}, white); math.Abs(got-4.54) > 0.005 {
		t.Fatalf("#767676 on white has the contrast %.3f, want 4.54", got)
	}
	for i := range 16 * 16 * 16 {
		c := colour{byte(i >> 8 * 17), byte(i >> 4 & 15 * 17), byte(i & 15 * 17)}
		for _, pair := range [][2]colour{{c.textColour(), c}, {c.legibleOn(lightBackground), lightBackground}, {c.legibleOn(darkBackground), darkBackground}} {
			if contrast(pair[0], pair[1]) < legible {
				t.Fatalf("the accent %s gives %s on %s", c, pair[0], pair[1])
			}
		}
	}
}
