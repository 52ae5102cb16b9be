package picture

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"image"
	"image/color"
	"image/color/palette"
	"image/gif"
	"image/jpeg"
	"image/png"
	"math/rand/v2"
	"os"
	"runtime"
	"slices"
	"testing"

	"golang.org/x/image/draw"
)

// jpegHeader is a JPEG with no scan: one that is within the budget reads as
// damaged, and one that isn't as too large.
func jpegHeader(marker byte, width, height uint16, sampling ...byte) []byte {
	frame := binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint16([]byte{0xff, marker, 0, byte(8 + 3*len(sampling)), 8}, height), width)
	frame = append(frame, byte(len(sampling)))
	for i, factors := range sampling {
		frame = append(frame, byte(i+1), factors, 0)
	}
	return slices.Concat([]byte("\xff\xd8\xff\xe0\x00\x10JFIF\x00\x01\x01\x00\x00\x01\x00\x01\x00\x00"), frame, []byte("\xff\xd9"))
}

func pngHeader(side uint32, depth, colourType, interlace byte) []byte {
	chunk := append(binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32([]byte("IHDR"), side), side), depth, colourType, 0, 0, interlace)
	chunk = binary.BigEndian.AppendUint32(chunk, crc32.ChecksumIEEE(chunk))
	return slices.Concat([]byte(pngMagic+"\x00\x00\x00\x0d"), chunk, []byte("\x00\x00\x00\x00IEND\xae\x42\x60\x82"))
}

func losslessWebPHeader(side uint32) []byte {
	stream := binary.LittleEndian.AppendUint32([]byte{0x2f}, (side-1)|(side-1)<<14)
	return appendRIFF(nil, "RIFF", appendRIFF([]byte("WEBP"), "VP8L", stream))
}

func TestTheBudgetIsReadFromTheHeader(t *testing.T) {
	for name, c := range map[string]struct {
		data []byte
		want error
	}{
		"a phone's 48 megapixels":      {jpegHeader(0xc0, 8064, 6048, 0x22, 0x11, 0x11), errDamaged},
		"50 megapixels at full colour": {jpegHeader(0xc0, 8160, 6120, 0x11, 0x11, 0x11), errDamaged},
		"24 megapixels, progressive":   {jpegHeader(0xc2, 6000, 4000, 0x22, 0x11, 0x11), errDamaged},
		"progressive":                  {jpegHeader(0xc2, 7000, 7000, 0x22, 0x11, 0x11), errMemory},
		"progressive and grey":         {jpegHeader(0xc2, 7000, 7000, 0x11), errMemory},
		"CMYK":                         {jpegHeader(0xc0, 7000, 7000, 0x11, 0x11, 0x11, 0x11), errMemory},
		"PNG":                          {pngHeader(6500, 8, 6, 0), errDamaged},
		"interlaced PNG":               {pngHeader(6500, 8, 6, 1), errMemory},
		"PNG of 16 bits":               {pngHeader(6500, 16, 2, 0), errMemory},
		"lossless WebP":                {losslessWebPHeader(3000), errDamaged},
		"large lossless WebP":          {losslessWebPHeader(7000), errMemory},
	} {
		if _, err := Clean(c.data, 0, 0); !errors.Is(err, c.want) {
			t.Errorf("Clean of %s: got %v, want %v", name, err, c.want)
		}
		if _, err := Fit(Image{Data: c.data}, 2048, 2048); !errors.Is(err, c.want) {
			t.Errorf("Fit of %s: got %v, want %v", name, err, c.want)
		}
	}
}

// The estimates rest on how the decoders work, which a new Go or x/image may change.
func TestDecodersStayWithinTheEstimates(t *testing.T) {
	bounds := image.Rect(0, 0, 1000, 1000)
	encoded := func(write func(*bytes.Buffer) error) []byte {
		var file bytes.Buffer
		if err := write(&file); err != nil {
			t.Fatal(err)
		}
		return file.Bytes()
	}
	files := map[string][]byte{
		"JPEG": encoded(func(w *bytes.Buffer) error { return jpeg.Encode(w, image.NewRGBA(bounds), nil) }),
		"GIF":  encoded(func(w *bytes.Buffer) error { return gif.Encode(w, image.NewPaletted(bounds, palette.WebSafe), nil) }),
	}
	for name, img := range map[string]image.Image{"grey": image.NewGray(bounds), "deep grey": image.NewGray16(bounds), "colour": image.NewNRGBA(bounds)} {
		files[name+" PNG"] = encoded(func(w *bytes.Buffer) error { return png.Encode(w, img) })
	}
	for _, name := range []string{"progressive.jpg", "rgb.jpg", "interlaced.png", "lossless.webp", "alpha.webp"} {
		data, err := os.ReadFile("testdata/megapixel/" + name)
		if err != nil {
			t.Fatal(err)
		}
		files[name] = data
	}
	for name, data := range files {
		f, img, err := measure(data)
		if err != nil {
			t.Fatal(name, err)
		}
		file, _ := f.strip(data)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err = f.decode(bytes.NewReader(file.data))
		runtime.ReadMemStats(&after)
		const buffers = 200_000
		if used, estimate := int64(after.TotalAlloc-before.TotalAlloc), f.memory(file, img.size()); err != nil || used > estimate+buffers {
			t.Errorf("%s took %d bytes, estimated at %d: %v", name, used, estimate, err)
		}
	}
}

func TestALargeImageIsStoredSmallerWithAThumbnail(t *testing.T) {
	var file bytes.Buffer
	if err := png.Encode(&file, image.NewGray(image.Rect(0, 0, 4096, 64))); err != nil {
		t.Fatal(err)
	}
	for box, want := range map[int]image.Point{0: {2048, 32}, 3000: {2048, 32}, 1024: {1024, 16}} {
		img, err := Clean(file.Bytes(), box, box)
		if err != nil || img.size() != want || img.Thumbnail.size() != image.Pt(512, 8) {
			t.Errorf("in a box of %d: %v, %v", box, img.size(), err)
		}
	}
	if img, err := Clean(file.Bytes(), 512, 0); err != nil || img.Thumbnail != nil {
		t.Errorf("a small image has a thumbnail, or: %v", err)
	}
}

func TestAnImageThatSwellsPastTheLimitIsShrunkFurther(t *testing.T) {
	noise := image.NewNRGBA(image.Rect(0, 0, 1700, 1700))
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise.Pix)
	_, img, err := encodeWithinLimit(noise, pngEncoders(noise), MaxBytes)
	if err != nil || img.Width != sideThatAlwaysFits || len(img.Data) > MaxBytes {
		t.Errorf("%d bytes, %d wide: %v", len(img.Data), img.Width, err)
	}
}

func TestShrinkingAgreesWithTheLibrary(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 50 {
		source := image.NewRGBA(image.Rect(0, 0, 1+random.IntN(90), 1+random.IntN(90)))
		for i := 0; i < len(source.Pix); i += 4 {
			v := uint8(64 + random.IntN(128)) // so that no pass overshoots
			source.Set(i/4%source.Rect.Dx(), i/4/source.Rect.Dx(), color.RGBA{R: v, G: 255 - v, B: v, A: 255})
		}
		size := image.Pt(1+random.IntN(source.Rect.Dx()), 1+random.IntN(source.Rect.Dy()))
		want := image.NewRGBA(image.Rectangle{Max: size})
		draw.CatmullRom.Scale(want, want.Rect, source, source.Rect, draw.Src, nil)
		for i, got := range shrink(source, size).Pix {
			if max(got, want.Pix[i])-min(got, want.Pix[i]) > 2 {
				t.Fatalf("%v to %v: byte %d is %d, want %d", source.Rect.Size(), size, i, got, want.Pix[i])
			}
		}
	}
}
