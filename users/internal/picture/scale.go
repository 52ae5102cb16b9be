package picture

import (
	"image"
	"math"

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

// shrink scales with a Catmull-Rom filter, the rows and then the columns. It
// keeps only the few narrowed rows that the next output row is made of: given
// the whole image, x/image's scaler would take 32 bytes a pixel between the passes.
func shrink(source image.Image, size image.Point) *image.RGBA {
	height := source.Bounds().Dy()
	scale := float64(height) / float64(size.Y)
	reach := draw.CatmullRom.Support * scale
	rows := newNarrowRows(source, size.X, int(2*reach)+2)

	out := image.NewRGBA(image.Rectangle{Max: size})
	sums := make([]float32, 4*size.X)
	for y := range size.Y {
		centre := (float64(y)+0.5)*scale - 0.5
		var total float32
		clear(sums)
		for from := max(int(math.Ceil(centre-reach)), 0); from <= min(int(centre+reach), height-1); from++ {
			weight := float32(draw.CatmullRom.At(math.Abs(float64(from)-centre) / scale))
			total += weight
			for i, v := range rows.at(from) {
				sums[i] += weight * float32(v)
			}
		}
		row := out.Pix[y*out.Stride:]
		for i := 0; i < len(sums); i += 4 {
			// The filter overshoots, and a premultiplied colour can't exceed its alpha.
			alpha := min(max(sums[i+3]/total+0.5, 0), 255)
			for c := i; c < i+4; c++ {
				row[c] = uint8(min(max(sums[c]/total+0.5, 0), alpha))
			}
		}
	}
	return out
}

// narrowRows scales the rows of an image to a width as they are asked for, from
// top to bottom, and remembers the latest ones.
type narrowRows struct {
	source     image.Image
	scaler     draw.Scaler
	wide, ring *image.RGBA
	next       int // the first row that isn't scaled yet
}

func newNarrowRows(source image.Image, width, remember int) *narrowRows {
	from := source.Bounds().Size()
	return &narrowRows{
		source: source,
		scaler: draw.CatmullRom.NewScaler(width, 1, from.X, 1),
		wide:   image.NewRGBA(image.Rect(0, 0, from.X, 1)),
		ring:   image.NewRGBA(image.Rect(0, 0, width, min(remember, from.Y))),
	}
}

func (n *narrowRows) at(y int) []uint8 {
	size := n.ring.Rect.Size()
	for ; n.next <= y; n.next++ {
		slot := n.next % size.Y
		draw.Draw(n.wide, n.wide.Rect, n.source, image.Pt(0, n.next), draw.Src)
		n.scaler.Scale(n.ring, image.Rect(0, slot, size.X, slot+1), n.wide, n.wide.Rect, draw.Src, nil)
	}
	return n.ring.Pix[y%size.Y*n.ring.Stride:][:4*size.X]
}
