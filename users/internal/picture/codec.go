package picture

import (
	"bytes"
	"fmt"
	"image"
	"image/color"
	"image/draw"
	"image/gif"
	"image/jpeg"
	"image/png"
	"io"
	"slices"

	"golang.org/x/image/webp"
)

// decodeGIF checks every frame, and returns the first as a viewer shows it.
func decodeGIF(r io.Reader) (image.Image, error) {
	all, err := gif.DecodeAll(r)
	if err != nil {
		return nil, err
	}
	first, screen := all.Image[0], image.Rect(0, 0, all.Config.Width, all.Config.Height)
	if first.Rect == screen {
		return first, nil
	}
	palette := slices.Clone(first.Palette)
	if len(palette) < 256 {
		palette = append(palette, color.RGBA{})
	}
	whole := image.NewPaletted(screen, palette)
	background := uint8(palette.Index(color.RGBA{}))
	for i := range whole.Pix {
		whole.Pix[i] = background
	}
	for y := range first.Rect.Dy() {
		copy(whole.Pix[whole.PixOffset(first.Rect.Min.X, first.Rect.Min.Y+y):], first.Pix[y*first.Stride:][:first.Rect.Dx()])
	}
	return whole, nil
}

// decodeWebP widens the video range of lossy WebP to the full range that
// image.YCbCr stands for. Without that, black turns grey.
func decodeWebP(r io.Reader) (image.Image, error) {
	img, err := webp.Decode(r)
	var planes *image.YCbCr
	switch lossy := img.(type) {
	case *image.YCbCr:
		planes = lossy
	case *image.NYCbCrA:
		planes = &lossy.YCbCr
	default:
		return img, err
	}
	widen := func(plane []uint8, zero, span, newZero int) {
		for i, v := range plane {
			plane[i] = uint8(min(max((int(v)-zero)*255/span+newZero, 0), 255))
		}
	}
	widen(planes.Y, 16, 219, 0)
	widen(planes.Cb, 128, 224, 128)
	widen(planes.Cr, 128, 224, 128)
	return img, nil
}

// An encoder is one way to write an image. Lists of them go from the most
// faithful to the smallest.
type encoder struct {
	contentType string
	write       func(io.Writer, image.Image) error
}

func pngEncoders(source image.Image) []encoder {
	encoders := []encoder{{"image/png", png.Encode}}
	switch source := source.(type) {
	case *image.Paletted:
		palette := source.Palette
		return append(encoders, encoder{"image/png", func(w io.Writer, img image.Image) error {
			return png.Encode(w, toPalette(img, palette))
		}})
	case *image.Gray, *image.Gray16:
		return []encoder{{"image/png", func(w io.Writer, img image.Image) error {
			gray := image.NewGray(img.Bounds())
			draw.Draw(gray, gray.Rect, img, image.Point{}, draw.Src)
			return png.Encode(w, gray)
		}}}
	}
	return encoders
}

func jpegEncoders(image.Image) []encoder {
	var encoders []encoder
	for _, quality := range []int{90, 75, 50} {
		encoders = append(encoders, encoder{"image/jpeg", func(w io.Writer, img image.Image) error {
			return jpeg.Encode(w, img, &jpeg.Options{Quality: quality})
		}})
	}
	return encoders
}

func gifEncoders(source image.Image) []encoder {
	palette := source.(*image.Paletted).Palette
	return []encoder{{"image/gif", func(w io.Writer, img image.Image) error {
		return gif.Encode(w, toPalette(img, palette), nil)
	}}}
}

// webpEncoders stands in for a WebP encoder, which x/image lacks.
func webpEncoders(source image.Image) []encoder {
	if _, lossy := source.(*image.YCbCr); lossy {
		return jpegEncoders(source)
	}
	if img, ok := source.(interface{ Opaque() bool }); ok && img.Opaque() {
		return append(pngEncoders(source), jpegEncoders(source)...)
	}
	return pngEncoders(source)
}

// toPalette gives each pixel the nearest colour, without the dither that would
// swell the file. It searches the palette once for each shade of 18 bits.
func toPalette(img image.Image, palette color.Palette) *image.Paletted {
	out := image.NewPaletted(img.Bounds(), palette)
	row := image.NewRGBA(image.Rect(0, 0, out.Rect.Dx(), 1))
	nearest := make([]uint16, 1<<20) // the index plus one, by shade and two bits of alpha
	for y := range out.Rect.Dy() {
		draw.Draw(row, row.Rect, img, image.Pt(0, y), draw.Src)
		for x := range out.Rect.Dx() {
			c := row.RGBAAt(x, 0)
			shade := int(c.R>>2)<<14 | int(c.G>>2)<<8 | int(c.B>>2)<<2 | int(c.A>>6)
			if nearest[shade] == 0 {
				nearest[shade] = uint16(palette.Index(c)) + 1
			}
			out.SetColorIndex(x, y, uint8(nearest[shade]-1))
		}
	}
	return out
}

// encode takes the first encoding that is not far larger than the input was,
// or else the last.
func encode(img image.Image, encoders []encoder, inputBytes int) (Image, error) {
	budget := min(max(2*inputBytes, 256<<10), MaxBytes)
	out := Image{Width: img.Bounds().Dx(), Height: img.Bounds().Dy()}
	var file bytes.Buffer
	if encoders[0].contentType == "image/png" {
		// Room for the worst case. Growing by doubling would leave twice as much as garbage.
		file.Grow(4*out.Width*out.Height + 64<<10)
	}
	for _, e := range encoders {
		file.Reset()
		if err := e.write(&file, img); err != nil {
			return Image{}, fmt.Errorf("can't be saved again: %w", err)
		}
		out.Data, out.ContentType = file.Bytes(), e.contentType
		if file.Len() <= budget {
			break
		}
	}
	return out, nil
}

// sideThatAlwaysFits keeps an image under MaxBytes even if it can't be compressed.
const sideThatAlwaysFits = 1536

// encodeWithinLimit is encode for an image that may swell past MaxBytes, as a
// noisy PNG does when it is scaled. It also returns the pixels that it encoded.
func encodeWithinLimit(pixels image.Image, encoders []encoder, inputBytes int) (image.Image, Image, error) {
	out, err := encode(pixels, encoders, inputBytes)
	if len(out.Data) > MaxBytes {
		pixels = shrink(pixels, fitted(out.size(), image.Pt(sideThatAlwaysFits, sideThatAlwaysFits)))
		out, err = encode(pixels, encoders, inputBytes)
	}
	return pixels, out, err
}
