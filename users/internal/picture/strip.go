package picture

import (
	"bytes"
	"encoding/binary"
	"slices"
)

// Each function here copies the parts of a file that are known to make up its
// pixels, and nothing else: no comment, thumbnail, profile or trailing data.

const (
	pngMagic   = "\x89PNG\r\n\x1a\n"
	exifHeader = "Exif\x00\x00"

	// Each scan and each frame costs the decoder time, however few its bytes.
	maxJPEGScans = 64
	maxGIFFrames = 2000
)

func stripPNG(data []byte) (stripped, error) {
	out := stripped{data: append(make([]byte, 0, len(data)), pngMagic...)}
	for rest := data[len(pngMagic):]; len(rest) >= 12; {
		length := binary.BigEndian.Uint32(rest)
		if uint64(length) > uint64(len(rest)-12) {
			break
		}
		chunk := rest[:12+length]
		rest = rest[len(chunk):]
		switch string(chunk[4:8]) {
		case "tRNS":
			out.transparent = true
			fallthrough
		case "IHDR", "PLTE", "IDAT":
			out.data = append(out.data, chunk...)
		case "eXIf":
			out.exif = chunk[8 : 8+length]
		case "IEND":
			out.data = append(out.data, chunk...)
			return out, nil
		}
	}
	return stripped{}, errDamaged
}

// The markers of JPEG that matter here.
const (
	markerFrame   = 0xc0 // baseline; the two after it are extended and progressive
	markerStart   = 0xd8
	markerEnd     = 0xd9
	markerScan    = 0xda
	markerJFIF    = 0xe0 // the first that holds an application's data; all after it do, or are comments
	markerEXIF    = 0xe1
	markerAdobe   = 0xee
	markerRestart = 0xd0 // and the seven after it
)

func stripJPEG(data []byte) (stripped, error) {
	out := stripped{data: append(make([]byte, 0, len(data)), 0xff, markerStart)}
	rest := data[2:]
	for scans := 0; scans <= maxJPEGScans; {
		rest = rest[nextJPEGMarker(rest):]
		if len(rest) >= 2 && rest[1] == markerEnd {
			out.data = append(out.data, 0xff, markerEnd)
			return out, nil
		}
		if len(rest) < 4 {
			break
		}
		marker, end := rest[1], 2+int(binary.BigEndian.Uint16(rest[2:]))
		if end < 4 || end > len(rest) {
			break
		}
		body := rest[4:end]
		switch {
		case marker == markerScan:
			scans++
			end += nextJPEGMarker(rest[end:])
			fallthrough
		case marker < markerJFIF:
			if out.frame == nil && marker >= markerFrame && marker <= markerFrame+2 {
				out.frame = rest[:end]
			}
			out.data = append(out.data, rest[:end]...)
		case marker == markerEXIF && out.exif == nil && bytes.HasPrefix(body, []byte(exifHeader)):
			out.exif = body
		// These two say how the colours are coded.
		case marker == markerJFIF && len(body) >= 14 && bytes.HasPrefix(body, []byte("JFIF\x00")):
			out.data = append(out.data, "\xff\xe0\x00\x10JFIF\x00\x01\x01\x00\x00\x01\x00\x01\x00\x00"...)
		case marker == markerAdobe && len(body) >= 12 && bytes.HasPrefix(body, []byte("Adobe")):
			out.data = append(append(out.data, "\xff\xee\x00\x0eAdobe\x00\x64\x00\x00\x00\x00"...), body[11])
			out.adobeRGB = out.adobeRGB || body[11] == 0
		}
		rest = rest[end:]
	}
	return stripped{}, errDamaged
}

// nextJPEGMarker returns the offset of the next marker that is not part of a
// scan's data, or the length of data.
func nextJPEGMarker(data []byte) int {
	for i := 0; i+1 < len(data); i++ {
		if next := data[i+1]; data[i] == 0xff && next != 0 && next != 0xff && next&^7 != markerRestart {
			return i
		}
	}
	return len(data)
}

// The introducers of GIF's blocks.
const (
	gifExtension = 0x21
	gifFrame     = 0x2c
	gifTrailer   = 0x3b
)

func stripGIF(data []byte) (stripped, error) {
	if len(data) < 13 || len(data) < 13+gifPaletteBytes(data[10]) {
		return stripped{}, errDamaged
	}
	out := slices.Clone(data[:13+gifPaletteBytes(data[10])])
	var frames, pixels int64
	var firstFrameEnd int
	for rest := data[len(out):]; len(rest) > 0 && rest[0] != gifTrailer; {
		var header int
		switch {
		case rest[0] == gifExtension:
			header = 2
		case rest[0] == gifFrame && len(rest) > 10:
			header = 11 + gifPaletteBytes(rest[9])
			frames++
			pixels += int64(binary.LittleEndian.Uint16(rest[5:])) * int64(binary.LittleEndian.Uint16(rest[7:]))
		default:
			return stripped{}, errDamaged
		}
		if frames > maxGIFFrames || pixels > maxPixels {
			return stripped{}, errPixels
		}
		end := header
		for end < len(rest) && rest[end] != 0 {
			end += 1 + int(rest[end])
		}
		if end >= len(rest) {
			return stripped{}, errDamaged
		}
		block := rest[:end+1]
		timing := len(block) == 8 && bytes.HasPrefix(block, []byte("\x21\xf9\x04"))
		looping := len(block) == 19 && bytes.HasPrefix(block, []byte("\x21\xff\x0bNETSCAPE2.0\x03"))
		if block[0] == gifFrame || timing || looping {
			out = append(out, block...)
		}
		if block[0] == gifFrame && frames == 1 {
			firstFrameEnd = len(out)
		}
		rest = rest[len(block):]
	}
	return stripped{data: append(out, gifTrailer), frames: frames, framePixels: pixels, firstFrameEnd: firstFrameEnd}, nil
}

func gifPaletteBytes(flags byte) int {
	if flags&0x80 == 0 {
		return 0
	}
	return 3 * (2 << (flags & 7))
}

const webpLossy = "VP8 " // names have four bytes

// stripWebP makes a still image, from the first frame if there are several.
func stripWebP(data []byte) (stripped, error) {
	end := min(int64(len(data)), 8+int64(binary.LittleEndian.Uint32(data[4:])))
	chunks := webpChunks(data[12:max(end, 12)])
	exif := chunks["EXIF"]
	var size []byte // width and height, less one, in three bytes each
	if header := chunks["VP8X"]; len(header) == 10 {
		size = header[4:]
	}
	if frame := chunks["ANMF"]; len(frame) > 16 {
		size, chunks = frame[6:12], webpChunks(frame[16:])
	}

	body := []byte("WEBP")
	switch {
	case chunks["VP8L"] != nil:
		body = appendRIFF(body, "VP8L", chunks["VP8L"])
	case chunks["ALPH"] != nil && size != nil:
		const hasAlpha = 0x10
		body = appendRIFF(body, "VP8X", append([]byte{hasAlpha, 0, 0, 0}, size...))
		body = appendRIFF(body, "ALPH", chunks["ALPH"])
		fallthrough
	default:
		body = appendRIFF(body, webpLossy, chunks[webpLossy])
	}
	return stripped{data: appendRIFF(nil, "RIFF", body), exif: exif}, nil
}

// webpChunks returns the first chunk of each name that stripWebP reads.
func webpChunks(data []byte) map[string][]byte {
	chunks := map[string][]byte{"VP8X": nil, "VP8L": nil, webpLossy: nil, "ALPH": nil, "ANMF": nil, "EXIF": nil}
	for len(data) >= 8 {
		length := binary.LittleEndian.Uint32(data[4:])
		if uint64(length) > uint64(len(data)-8) {
			break
		}
		if first, wanted := chunks[string(data[:4])]; wanted && first == nil {
			chunks[string(data[:4])] = data[8 : 8+length]
		}
		data = data[min(int(8+length+length%2), len(data)):]
	}
	return chunks
}

func appendRIFF(to []byte, name string, body []byte) []byte {
	to = binary.LittleEndian.AppendUint32(append(to, name...), uint32(len(body)))
	return append(append(to, body...), make([]byte, len(body)%2)...)
}
