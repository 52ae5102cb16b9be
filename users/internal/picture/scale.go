package picture

import (
	"image"

	"golang.org/x/image/draw"
)

// fitted returns the largest size of the same proportions that is within both
// size and box.
func fitted(size, box image.Point) image.Point {
	scale := func(side, to, from int) int {
		return max(1, int((int64(side)*int64(to)+int64(from)/2)/int64(from)))
	}
	fit := size
	if box.X > 0 && fit.X > box.X {
		fit = image.Pt(box.X, scale(size.Y, box.X, size.X))
	}
	if box.Y > 0 && fit.Y > box.Y {
		fit = image.Pt(scale(size.X, box.Y, size.Y), box.Y)
	}
	return fit
}

// shrink scales the rows and then the columns, a band at a time: given the
// whole image, the scaler would take 32 bytes for each pixel between the passes.
func shrink(source image.Image, size image.Point) *image.RGBA {
	const band = 16
	from := source.Bounds().Size()

	narrow := image.NewRGBA(image.Rect(0, 0, size.X, from.Y))
	rows := image.NewRGBA(image.Rect(0, 0, from.X, band))
	scaler := draw.CatmullRom.NewScaler(size.X, band, from.X, band)
	for y := 0; y < from.Y; y += band {
		height := min(band, from.Y-y)
		draw.Draw(rows, rows.Rect, source, image.Pt(0, y), draw.Src)
		scaler.Scale(narrow, image.Rect(0, y, size.X, y+height), rows, image.Rect(0, 0, from.X, height), draw.Src, nil)
	}

	out := image.NewRGBA(image.Rectangle{Max: size})
	scaler = draw.CatmullRom.NewScaler(band, size.Y, band, from.Y)
	for x := 0; x < size.X; x += band {
		right := min(x+band, size.X)
		scaler.Scale(out, image.Rect(x, 0, right, size.Y), narrow, image.Rect(x, 0, right, from.Y), draw.Src, nil)
	}
	return out
}
