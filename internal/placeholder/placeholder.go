// Package placeholder draws the avatar of users who have none.
package placeholder

import (
	"bytes"
	"image"
	"image/color"
	"image/png"
	"math"
	"slices"
	"sync"
)

const (
	side   = 192
	shades = 16 // between the background and the figure, for smooth edges
)

// PNG returns a grey head and shoulders, 192 pixels square.
func PNG() []byte { return slices.Clone(drawn()) }

var drawn = sync.OnceValue(func() []byte {
	var palette color.Palette
	for shade := range shades {
		mix := func(background, figure int) uint8 { return uint8(background + (figure-background)*shade/(shades-1)) }
		palette = append(palette, color.RGBA{R: mix(0xe5, 0xa3), G: mix(0xe8, 0xac), B: mix(0xec, 0xb9), A: 0xff})
	}
	img := image.NewPaletted(image.Rect(0, 0, side, side), palette)
	for y := range side {
		for x := range side {
			head, shoulders := disc(x, y, 76, 35), disc(x, y, 192, 70)
			img.SetColorIndex(x, y, uint8(math.Round(max(head, shoulders)*(shades-1))))
		}
	}
	var file bytes.Buffer
	_ = png.Encode(&file, img) // a valid image and a buffer can't fail
	return file.Bytes()
})

// disc returns how much of a pixel, from 0 to 1, is covered by a disc on the
// image's vertical axis.
func disc(x, y int, centre, radius float64) float64 {
	distance := math.Hypot(float64(x)+0.5-side/2, float64(y)+0.5-centre)
	return min(max(radius-distance+0.5, 0), 1)
}
