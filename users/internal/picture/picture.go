// Package picture turns uploads into images that are safe to store and serve.
// The text of its errors reads on from the name of the field.
package picture

import (
	"bytes"
	"errors"
	"fmt"
	"image"
	"image/gif"
	"image/jpeg"
	"image/png"
	"io"

	"golang.org/x/image/webp"
)

// MaxBytes is the size of the largest image.
const MaxBytes = 10 << 20

const (
	maxPixels = 50_000_000
	maxSide   = 1<<16 - 1
)

// ErrTooLarge is wrapped by the errors for images over a limit.
var ErrTooLarge = errors.New("is too large")

var (
	errNotImage = errors.New("must be a PNG, JPEG, GIF or WebP image")
	errDamaged  = errors.New("is a damaged or incomplete image; save it again as PNG or JPEG")
	errBytes    = fmt.Errorf("%w: an image may have at most %d MiB", ErrTooLarge, MaxBytes>>20)
	errPixels   = fmt.Errorf("%w: an image may have at most %d megapixels, all frames counted, and %d pixels a side",
		ErrTooLarge, maxPixels/1_000_000, maxSide)
)

// An Image is an encoded picture, upright and without metadata.
type Image struct {
	Data          []byte
	ContentType   string
	Width, Height int
}

// A format is what differs between the kinds of file.
type format struct {
	contentType string
	strip       func(data []byte) (stripped, error)
	config      func(io.Reader) (image.Config, error)
	decode      func(io.Reader) (image.Image, error)
	encoders    func(source image.Image) []encoder
}

// stripped is a file reduced to the parts that make up its pixels.
type stripped struct {
	data []byte
	exif []byte // the TIFF structure that was taken out, if any
}

func formatOf(data []byte) (format, error) {
	has := func(at int, magic string) bool { return len(data) >= at && bytes.HasPrefix(data[at:], []byte(magic)) }
	switch {
	case has(0, pngMagic):
		return format{"image/png", stripPNG, png.DecodeConfig, png.Decode, pngEncoders}, nil
	case has(0, "\xff\xd8\xff"):
		return format{"image/jpeg", stripJPEG, jpeg.DecodeConfig, jpeg.Decode, jpegEncoders}, nil
	case has(0, "GIF87a"), has(0, "GIF89a"):
		return format{"image/gif", stripGIF, gif.DecodeConfig, decodeGIF, gifEncoders}, nil
	case has(0, "RIFF") && has(8, "WEBP"):
		return format{"image/webp", stripWebP, webp.DecodeConfig, decodeWebP, webpEncoders}, nil
	}
	return format{}, errNotImage
}

// Clean checks that data is a sound image within the limits, turns it upright,
// drops its metadata, and shrinks it to fit the box, of which a side of 0 has no
// bound. An image that needs no turning or shrinking keeps its compressed pixels.
// Otherwise it keeps its format, except that WebP becomes JPEG or PNG. Only a GIF
// that fits stays animated.
func Clean(data []byte, maxWidth, maxHeight int) (Image, error) {
	if len(data) > MaxBytes {
		return Image{}, errBytes
	}
	f, err := formatOf(data)
	if err != nil {
		return Image{}, err
	}
	bare, err := f.strip(data)
	if err != nil {
		return Image{}, err
	}
	img, err := f.measure(bare.data)
	if err != nil {
		return Image{}, err
	}
	return f.redraw(img, orientationOf(bare.exif), image.Pt(maxWidth, maxHeight))
}

// Fit shrinks an image that [Clean] made, of which it reads only Data, to fit
// the box. One that fits already is returned without being decoded.
func Fit(img Image, maxWidth, maxHeight int) (Image, error) {
	f, err := formatOf(img.Data)
	if err != nil {
		return Image{}, err
	}
	img, err = f.measure(img.Data)
	box := image.Pt(maxWidth, maxHeight)
	if err != nil || fitted(img.size(), box) == img.size() {
		return img, err
	}
	return f.redraw(img, upright, box)
}

func (img Image) size() image.Point { return image.Pt(img.Width, img.Height) }

// measure reads the header alone, and holds it against the limits.
func (f format) measure(data []byte) (Image, error) {
	config, err := f.config(bytes.NewReader(data))
	switch {
	case err != nil, config.Width < 1, config.Height < 1:
		return Image{}, errDamaged
	case config.Width > maxSide, config.Height > maxSide, int64(config.Width)*int64(config.Height) > maxPixels:
		return Image{}, errPixels
	}
	return Image{Data: data, ContentType: f.contentType, Width: config.Width, Height: config.Height}, nil
}

// redraw decodes img, which proves it sound, and encodes it again only if it must.
func (f format) redraw(img Image, o orientation, box image.Point) (Image, error) {
	source, err := f.decode(bytes.NewReader(img.Data))
	if err != nil {
		return Image{}, errDamaged
	}
	size := fitted(img.size(), o.size(box))
	if size == img.size() && o == upright {
		return img, nil
	}
	encoders := f.encoders(source)
	if size != img.size() {
		source = shrink(source, size)
	}
	if o != upright {
		source = o.apply(source)
	}
	return encode(source, encoders, len(img.Data))
}
