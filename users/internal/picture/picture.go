// Package picture turns uploads into images that are safe to store and serve.
// The text of its errors reads on from the name of the field.
package picture

import (
	"bytes"
	"cmp"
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
	// MaxStoredSide is the longest side, in pixels, that [Clean] leaves an image.
	MaxStoredSide = 2048
	// ThumbnailSide is the longest side of [Image.Thumbnail].
	ThumbnailSide = 512
)

const (
	maxPixels = 50_000_000
	maxSide   = 1<<16 - 1
)

// ErrTooLarge is wrapped by the errors for images over a limit.
var ErrTooLarge = errors.New("picture: over a limit")

// A limitError is one whole message, so that it can be translated.
type limitError string

func (e limitError) Error() string { return string(e) }
func (limitError) Unwrap() error   { return ErrTooLarge }

var (
	errNotImage = errors.New("must be a PNG, JPEG, GIF or WebP image")
	errDamaged  = errors.New("is a damaged or incomplete image; save it again as PNG or JPEG")
	errBytes    = limitError(fmt.Sprintf("is too large: an image may have at most %d MiB", MaxBytes>>20))
	errPixels   = limitError(fmt.Sprintf("is too large: an image may have at most %d megapixels, all frames counted, and %d pixels a side",
		maxPixels/1_000_000, maxSide))
	errMemory = limitError("is too large: it would take too much memory to read; scale it down, or save it as a JPEG that is not progressive")
)

// An Image is an encoded picture, upright and without metadata.
type Image struct {
	Data          []byte
	ContentType   string
	Width, Height int

	// Thumbnail is a small copy, which [Clean] makes of an image that is larger
	// than [ThumbnailSide].
	Thumbnail *Image
}

// A format is what differs between the kinds of file.
type format struct {
	contentType string
	strip       func(data []byte) (stripped, error)
	config      func(io.Reader) (image.Config, error)
	memory      func(file stripped, size image.Point) int64
	decode      func(io.Reader) (image.Image, error)
	encoders    func(source image.Image) []encoder
}

// stripped is a file reduced to the parts that make up its pixels.
type stripped struct {
	data []byte
	exif []byte // the TIFF structure that was taken out, if any

	// What decides the cost of decoding, besides the image's size.
	transparent         bool   // PNG: it has a transparent colour
	frame               []byte // JPEG: the segment that starts the frame
	adobeRGB            bool   // JPEG: the colours aren't coded as YCbCr
	frames, framePixels int64  // GIF
	firstFrameEnd       int    // GIF: an offset in data
}

func formatOf(data []byte) (format, error) {
	has := func(at int, magic string) bool { return len(data) >= at && bytes.HasPrefix(data[at:], []byte(magic)) }
	switch {
	case has(0, pngMagic):
		return format{"image/png", stripPNG, png.DecodeConfig, pngMemory, png.Decode, pngEncoders}, nil
	case has(0, "\xff\xd8\xff"):
		return format{"image/jpeg", stripJPEG, jpeg.DecodeConfig, jpegMemory, jpeg.Decode, jpegEncoders}, nil
	case has(0, "GIF87a"), has(0, "GIF89a"):
		return format{"image/gif", stripGIF, gif.DecodeConfig, gifMemory, decodeGIF, gifEncoders}, nil
	case has(0, "RIFF") && has(8, "WEBP"):
		return format{"image/webp", stripWebP, webp.DecodeConfig, webpMemory, decodeWebP, webpEncoders}, nil
	}
	return format{}, errNotImage
}

// Clean checks that data is a sound image within the limits, turns it upright,
// drops its metadata, and shrinks it to fit both [MaxStoredSide] and the box, of
// which a side of 0 has no bound. It decodes the image once.
//
// An image that needs no turning or shrinking keeps its compressed pixels.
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
	file, err := f.strip(data)
	if err != nil {
		return Image{}, err
	}
	_, img, err := measure(file.data)
	if err != nil {
		return Image{}, err
	}
	o := orientationOf(file.exif)
	box := image.Pt(min(cmp.Or(maxWidth, MaxStoredSide), MaxStoredSide), min(cmp.Or(maxHeight, MaxStoredSide), MaxStoredSide))
	size := fitted(img.size(), o.size(box))
	pixels, err := f.decodeWithinBudget(file, img.size(), size, o)
	if err != nil {
		return Image{}, err
	}
	encoders := f.encoders(pixels)
	if size != img.size() || o != upright {
		if pixels, img, err = encodeWithinLimit(redraw(pixels, size, o), encoders, len(file.data)); err != nil {
			return Image{}, err
		}
	}
	if small := fitted(img.size(), image.Pt(ThumbnailSide, ThumbnailSide)); small != img.size() {
		thumbnail, err := encode(shrink(pixels, small), encoders, len(img.Data))
		if err != nil {
			return Image{}, err
		}
		img.Thumbnail = &thumbnail
	}
	return img, nil
}

// Fit shrinks an image that [Clean] made, of which it reads only Data, to fit
// the box. One that fits already is returned without being decoded. It fails with
// [ErrTooLarge] for an image that was stored under laxer limits and would take
// too much memory.
func Fit(img Image, maxWidth, maxHeight int) (Image, error) {
	f, img, err := measure(img.Data)
	size := fitted(img.size(), image.Pt(maxWidth, maxHeight))
	if err != nil || size == img.size() {
		return img, err
	}
	file, err := f.strip(img.Data)
	if err != nil {
		return Image{}, err
	}
	if file.firstFrameEnd > 0 { // the other frames of an animation would be decoded for nothing
		file.data = append(file.data[:file.firstFrameEnd], gifTrailer)
	}
	pixels, err := f.decodeWithinBudget(file, img.size(), size, upright)
	if err != nil {
		return Image{}, err
	}
	_, img, err = encodeWithinLimit(shrink(pixels, size), f.encoders(pixels), len(img.Data))
	return img, err
}

func (img Image) size() image.Point { return image.Pt(img.Width, img.Height) }

// measure reads the header alone, and holds it against the limits.
func measure(data []byte) (format, Image, error) {
	f, err := formatOf(data)
	if err != nil {
		return format{}, Image{}, err
	}
	config, err := f.config(bytes.NewReader(data))
	switch {
	case err != nil, config.Width < 1, config.Height < 1:
		return format{}, Image{}, errDamaged
	case config.Width > maxSide, config.Height > maxSide, int64(config.Width)*int64(config.Height) > maxPixels:
		return format{}, Image{}, errPixels
	}
	return f, Image{Data: data, ContentType: f.contentType, Width: config.Width, Height: config.Height}, nil
}

// decodeWithinBudget decodes a file, which proves it sound, unless that and
// redrawing it at the size to would take more than maxMemory.
func (f format) decodeWithinBudget(file stripped, from, to image.Point, o orientation) (image.Image, error) {
	needed := f.memory(file, from) + 4*area(to)
	if o != upright {
		needed += 4 * area(to)
	}
	if needed > maxMemory {
		return nil, errMemory
	}
	pixels, err := f.decode(bytes.NewReader(file.data))
	if err != nil {
		return nil, errDamaged
	}
	return pixels, nil
}

func redraw(pixels image.Image, size image.Point, o orientation) image.Image {
	if size != pixels.Bounds().Size() {
		pixels = shrink(pixels, size)
	}
	if o != upright {
		pixels = o.apply(pixels)
	}
	return pixels
}
