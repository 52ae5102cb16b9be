package picture

import (
	"bytes"
	"encoding/binary"
	"image"
	"image/draw"
)

// An orientation is the value of the EXIF tag, from 1 to 8, that says how the
// stored pixels must be turned and mirrored.
type orientation uint16

const upright orientation = 1

// orientationOf reads the first directory of an EXIF block. Like a browser, it
// takes a block that it can't read to mean upright.
func orientationOf(exif []byte) orientation {
	const (
		entryBytes     = 12
		tagOrientation = 0x0112
		typeShort      = 3
	)
	tiff := bytes.TrimPrefix(exif, []byte(exifHeader))
	if len(tiff) < 8 {
		return upright
	}
	var order binary.ByteOrder
	switch string(tiff[:4]) {
	case "II*\x00":
		order = binary.LittleEndian
	case "MM\x00*":
		order = binary.BigEndian
	default:
		return upright
	}
	offset := order.Uint32(tiff[4:])
	if uint64(offset)+2 > uint64(len(tiff)) {
		return upright
	}
	entries := tiff[offset+2:]
	for range min(int(order.Uint16(tiff[offset:])), len(entries)/entryBytes) {
		value := orientation(order.Uint16(entries[8:]))
		if order.Uint16(entries) == tagOrientation && order.Uint16(entries[2:]) == typeShort && value >= 1 && value <= 8 {
			return value
		}
		entries = entries[entryBytes:]
	}
	return upright
}

// size swaps the sides if o is a quarter turn.
func (o orientation) size(size image.Point) image.Point {
	if o >= 5 {
		return image.Pt(size.Y, size.X)
	}
	return size
}

// apply returns source upright.
func (o orientation) apply(source image.Image) *image.RGBA {
	size := source.Bounds().Size()
	out := image.NewRGBA(image.Rectangle{Max: o.size(size)})
	row := image.NewRGBA(image.Rect(0, 0, size.X, 1))
	mirrorX, mirrorY := o == 2 || o == 3 || o == 7 || o == 8, o == 3 || o == 4 || o == 6 || o == 7
	for y := range size.Y {
		draw.Draw(row, row.Rect, source, image.Pt(0, y), draw.Src)
		for x := range size.X {
			to := image.Pt(x, y)
			if mirrorX {
				to.X = size.X - 1 - x
			}
			if mirrorY {
				to.Y = size.Y - 1 - y
			}
			to = o.size(to)
			copy(out.Pix[out.PixOffset(to.X, to.Y):], row.Pix[4*x:4*x+4])
		}
	}
	return out
}
