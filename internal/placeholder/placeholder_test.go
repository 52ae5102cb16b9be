package placeholder_test

import (
	"bytes"
	"image"
	"image/png"
	"testing"

	"github.com/userkit/userkit/internal/placeholder"
)

func TestPNGShowsAFigureWhateverCallersDoToIt(t *testing.T) {
	clear(placeholder.PNG())
	img, err := png.Decode(bytes.NewReader(placeholder.PNG()))
	if err != nil {
		t.Fatal(err)
	}
	if img.Bounds() != image.Rect(0, 0, 192, 192) || img.At(0, 0) == img.At(96, 76) {
		t.Errorf("got %v with the corner %v and the head %v", img.Bounds(), img.At(0, 0), img.At(96, 76))
	}
}
