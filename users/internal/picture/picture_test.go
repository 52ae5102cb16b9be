package picture_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"image"
	"image/color"
	"image/draw"
	"image/gif"
	"image/jpeg"
	"image/png"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/userkit/userkit/users/internal/picture"
)

const secret = "SECRET"

var colours = map[byte]color.RGBA{'r': {R: 255, A: 255}, 'g': {G: 255, A: 255}, 'b': {B: 255, A: 255}, 'k': {A: 255}, '-': {}}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// quarters draws red and green above, blue and black below.
func quarters(width, height int) *image.Paletted {
	img := image.NewPaletted(image.Rect(0, 0, width, height), color.Palette{colours['r'], colours['g'], colours['b'], colours['k']})
	for y := range height {
		for x := range width {
			img.SetColorIndex(x, y, uint8(2*x/width+2*(2*y/height)))
		}
	}
	return img
}

// describe gives the type, size and colours of img, as its bytes have them.
func describe(t *testing.T, img picture.Image) string {
	t.Helper()
	decoded, format, err := image.Decode(bytes.NewReader(img.Data))
	if err != nil || img.ContentType != "image/"+format || decoded.Bounds() != image.Rect(0, 0, img.Width, img.Height) {
		t.Fatalf("%s of %dx%d decodes as %s: %v", img.ContentType, img.Width, img.Height, format, err)
	}
	if bytes.Contains(img.Data, []byte(secret)) {
		t.Error("metadata was kept")
	}
	names := []byte("????")
	for i := range names {
		got := color.RGBAModel.Convert(decoded.At((1+i%2*2)*img.Width/4, (1+i/2*2)*img.Height/4)).(color.RGBA)
		near := func(a, b uint8) bool { return max(a, b)-min(a, b) < 10 }
		for name, c := range colours {
			if near(got.R, c.R) && near(got.G, c.G) && near(got.B, c.B) && near(got.A, c.A) {
				names[i] = name
			}
		}
	}
	return fmt.Sprintf("%s %dx%d %s", format, img.Width, img.Height, names)
}

func exif(order binary.AppendByteOrder, orientation uint16) []byte {
	tiff := order.AppendUint16(nil, 'I'<<8|'I')
	if order == binary.BigEndian {
		tiff = []byte("MM")
	}
	tiff = order.AppendUint16(order.AppendUint32(order.AppendUint16(tiff, 42), 8), 2)
	for _, entry := range [][2]uint16{{0x0100, 3}, {0x0112, orientation}} {
		tiff = order.AppendUint32(order.AppendUint16(order.AppendUint16(tiff, entry[0]), 3), 1)
		tiff = append(order.AppendUint16(tiff, entry[1]), 0, 0)
	}
	return append(tiff, secret...)
}

func pngChunk(name string, body []byte) []byte {
	chunk := append(append(binary.BigEndian.AppendUint32(nil, uint32(len(body))), name...), body...)
	return binary.BigEndian.AppendUint32(chunk, crc32.ChecksumIEEE(chunk[4:]))
}

const pngHeaderBytes = 33

func pngOf(img image.Image, exif []byte) []byte {
	var file bytes.Buffer
	must(0, png.Encode(&file, img))
	data := file.Bytes()
	return slices.Concat(data[:pngHeaderBytes], pngChunk("eXIf", exif), pngChunk("tEXt", []byte("a\x00"+secret)), data[pngHeaderBytes:], []byte(secret))
}

func jpegOf(img image.Image, exif []byte) []byte {
	var file bytes.Buffer
	must(0, jpeg.Encode(&file, img, &jpeg.Options{Quality: 95}))
	header := binary.BigEndian.AppendUint16([]byte("\xff\xd8\xff\xe1"), uint16(8+len(exif)))
	return slices.Concat(header, []byte("Exif\x00\x00"), exif, []byte("\xff\xfe\x00\x08"+secret), file.Bytes()[2:], []byte(secret))
}

func gifOf(width, height int, frames ...*image.Paletted) []byte {
	var file bytes.Buffer
	must(0, gif.EncodeAll(&file, &gif.GIF{
		Image: frames, Delay: slices.Repeat([]int{7}, len(frames)), LoopCount: 3, Config: image.Config{Width: width, Height: height},
	}))
	return slices.Concat(file.Bytes()[:file.Len()-1], []byte("\x21\xfe\x06"+secret+"\x00;"+secret))
}

func samples() map[string][]byte {
	img := quarters(64, 32)
	all := map[string][]byte{"png": pngOf(img, nil), "jpeg": jpegOf(img, nil), "gif": gifOf(64, 32, img, quarters(8, 8))}
	for _, entry := range must(os.ReadDir("testdata")) {
		if name := entry.Name(); strings.HasSuffix(name, ".webp") || strings.HasSuffix(name, ".jpg") {
			all[name] = must(os.ReadFile("testdata/" + name))
		}
	}
	return all
}

func TestEveryFormatIsCleanedAndScaled(t *testing.T) {
	for name, want := range map[string]struct{ whole, half string }{
		"png":             {"png 64x32", "png 32x16 rgbk"},
		"jpeg":            {"jpeg 64x32", "jpeg 32x16 rgbk"},
		"gif":             {"gif 64x32", "gif 32x16 rgbk"},
		"progressive.jpg": {"jpeg 64x32", "jpeg 32x16 rgbk"},
		"cmyk.jpg":        {"jpeg 64x32", "jpeg 32x16 rgbk"},
		"lossy.webp":      {"webp 64x32", "jpeg 32x16 rgbk"},
		"animated.webp":   {"webp 64x32", "jpeg 32x16 rgbk"},
		"lossless.webp":   {"webp 64x32", "png 32x16 rgbk"},
		"alpha.webp":      {"webp 64x32", "png 32x16 rgb-"},
		"turned.webp":     {"jpeg 32x64", "jpeg 16x32 brkg"},
	} {
		t.Run(name, func(t *testing.T) {
			data := samples()[name]
			whole := must(picture.Clean(data, 100, 100))
			for how, c := range map[string][2]string{
				"within the box": {describe(t, whole), want.whole},
				"by Clean":       {describe(t, must(picture.Clean(data, 32, 32))), want.half},
				"by Fit":         {describe(t, must(picture.Fit(picture.Image{Data: whole.Data}, 32, 32))), want.half},
			} {
				if !strings.HasPrefix(c[0], c[1]) {
					t.Errorf("%s: got %s, want %s", how, c[0], c[1])
				}
			}
		})
	}
}

func TestOrientationIsApplied(t *testing.T) {
	for orientation, want := range []string{
		"64x32 rgbk", "64x32 rgbk", "64x32 grkb", "64x32 kbgr", "64x32 bkrg",
		"32x64 rbgk", "32x64 brkg", "32x64 kgbr", "32x64 gkrb", "64x32 rgbk",
	} {
		for format, data := range map[string][]byte{
			"jpeg": jpegOf(quarters(64, 32), exif(binary.BigEndian, uint16(orientation))),
			"png":  pngOf(quarters(64, 32), exif(binary.LittleEndian, uint16(orientation))),
		} {
			if got := describe(t, must(picture.Clean(data, 0, 0))); got != format+" "+want {
				t.Errorf("orientation %d: got %s, want %s", orientation, got, want)
			}
		}
	}
}

func TestTheBoxBoundsTheUprightImage(t *testing.T) {
	data := pngOf(quarters(100, 200), exif(binary.BigEndian, 6))
	for box, want := range map[image.Point]string{
		{0, 0}: "200x100", {900, 900}: "200x100", {50, 0}: "50x25", {0, 50}: "100x50", {75, 100}: "75x38", {150, 30}: "60x30", {1, 0}: "1x1",
	} {
		if got := must(picture.Clean(data, box.X, box.Y)); fmt.Sprintf("%dx%d", got.Width, got.Height) != want {
			t.Errorf("in %v: got %dx%d, want %s", box, got.Width, got.Height, want)
		}
	}
}

func TestShrinkingLeavesNoSeams(t *testing.T) {
	grey := color.RGBA{R: 90, G: 120, B: 150, A: 255}
	flat := image.NewRGBA(image.Rect(0, 0, 203, 101))
	draw.Draw(flat, flat.Rect, image.NewUniform(grey), image.Point{}, draw.Src)
	small := must(png.Decode(bytes.NewReader(must(picture.Clean(pngOf(flat, nil), 71, 0)).Data)))
	for y := range small.Bounds().Dy() {
		for x := range small.Bounds().Dx() {
			if small.At(x, y) != grey {
				t.Fatalf("at %d,%d: %v", x, y, small.At(x, y))
			}
		}
	}
}

func TestAnImageThatFitsIsNotEncodedAgain(t *testing.T) {
	var original bytes.Buffer
	must(0, jpeg.Encode(&original, quarters(64, 32), &jpeg.Options{Quality: 95}))
	clean := must(picture.Clean(samples()["jpeg"], 64, 64))
	if !bytes.Equal(clean.Data, original.Bytes()) {
		t.Error("the JPEG's pixels changed")
	}
	// Only the header is left, so this passes only if nothing is decoded.
	header := pngOf(image.NewGray(image.Rect(0, 0, 9, 5)), nil)[:pngHeaderBytes]
	if got, err := picture.Fit(picture.Image{Data: header}, 9, 9); err != nil || got.Width != 9 || !bytes.Equal(got.Data, header) {
		t.Errorf("Fit gave %+v, %v", got, err)
	}
	animation := must(gif.DecodeAll(bytes.NewReader(must(picture.Clean(samples()["gif"], 0, 0)).Data)))
	if len(animation.Image) != 2 || animation.Delay[1] != 7 || animation.LoopCount != 3 {
		t.Errorf("the animation changed: %+v", animation)
	}
}

func TestAGIFFrameKeepsItsPlaceOnTheScreen(t *testing.T) {
	frame := quarters(128, 64).SubImage(image.Rect(64, 0, 128, 64)).(*image.Paletted)
	if got := describe(t, must(picture.Clean(gifOf(128, 64, frame), 64, 0))); got != "gif 64x32 -g-k" {
		t.Errorf("got %s", got)
	}
}

func TestScalingDoesNotSwellAFile(t *testing.T) {
	noise, random := quarters(900, 900), rand.New(rand.NewPCG(1, 2))
	for i := range noise.Pix {
		noise.Pix[i] = uint8(random.IntN(4))
	}
	data := pngOf(noise, nil)
	if got := must(picture.Clean(data, 800, 800)); len(got.Data) > 2*len(data) || got.ContentType != "image/png" {
		t.Errorf("%d bytes became %d of %s", len(data), len(got.Data), got.ContentType)
	}
}

func TestOtherFilesAreRefused(t *testing.T) {
	for _, data := range []string{"", `<svg xmlns="http://www.w3.org/2000/svg"/>`, "BM......", "RIFF\x04\x00\x00\x00WAVE", "%PDF-1.7"} {
		if _, err := picture.Clean([]byte(data), 0, 0); err == nil || err.Error() != "must be a PNG, JPEG, GIF or WebP image" {
			t.Errorf("%q: got %v", data, err)
		}
	}
	whole := must(picture.Clean(samples()["png"], 0, 0)).Data
	whole[len(whole)-20] ^= 0xff
	damaged := map[string][]byte{"flipped byte": whole, "markup after a signature": []byte("GIF89a<script>alert(1)</script>")}
	for name, data := range samples() {
		damaged[name] = data[:len(data)/3]
	}
	for name, data := range damaged {
		if _, err := picture.Clean(data, 0, 0); err == nil || !strings.Contains(err.Error(), "damaged") {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestLimitsHoldBeforeDecoding(t *testing.T) {
	claiming := func(width, height uint32) []byte {
		data := samples()["png"]
		header := binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(nil, width), height)
		return slices.Concat(data[:8], pngChunk("IHDR", append(header, data[24:29]...)), data[pngHeaderBytes:])
	}
	hugeFrame := []byte("\x2c\x00\x00\x00\x00\x88\x13\x88\x13\x00\x02\x00") // 5000 pixels square, with no data
	for name, data := range map[string][]byte{
		"bytes":            append(samples()["png"], make([]byte, picture.MaxBytes)...),
		"pixels":           claiming(7072, 7072),
		"one side":         claiming(1_000_000, 1),
		"pixels in frames": slices.Concat([]byte("GIF89a\x88\x13\x88\x13\x00\x00\x00"), bytes.Repeat(hugeFrame, 3)),
		"frames":           gifOf(1, 1, slices.Repeat([]*image.Paletted{quarters(1, 1)}, 2001)...),
	} {
		if _, err := picture.Clean(data, 0, 0); !errors.Is(err, picture.ErrTooLarge) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func FuzzClean(f *testing.F) {
	for _, data := range samples() {
		f.Add(data)
	}
	f.Add(jpegOf(quarters(8, 4), exif(binary.BigEndian, 7)))
	f.Fuzz(func(t *testing.T, data []byte) {
		if config, _, err := image.DecodeConfig(bytes.NewReader(data)); err == nil && config.Width*config.Height > 1<<20 {
			t.Skip("too slow to learn from")
		}
		clean, err := picture.Clean(data, 40, 40)
		if err != nil {
			return
		}
		again, err := picture.Clean(clean.Data, 40, 40)
		if err != nil || !bytes.Equal(again.Data, clean.Data) || again.Width != clean.Width || max(clean.Width, clean.Height) > 40 {
			t.Fatalf("a clean %s of %dx%d changed when cleaned again: %v", clean.ContentType, clean.Width, clean.Height, err)
		}
	})
}

func BenchmarkClean50Megapixels(b *testing.B) {
	data := jpegOf(image.NewYCbCr(image.Rect(0, 0, 8160, 6120), image.YCbCrSubsampleRatio420), exif(binary.BigEndian, 6))
	b.ReportAllocs()
	for b.Loop() {
		must(picture.Clean(data, 1024, 1024))
	}
}
