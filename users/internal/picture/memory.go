package picture

import "image"

// maxMemory is what the pixels of one image may take while it is decoded and
// redrawn. With the copies of the file, that keeps an upload under 300 MB.
const maxMemory = 200_000_000

// The functions here say from a stripped file's header how many bytes its
// decoder allocates at most. A file's own size says nothing about that: a plain
// 7000×7000 progressive JPEG has under 300 KB and takes over 700 MB.

func area(size image.Point) int64 { return int64(size.X) * int64(size.Y) }

func pngMemory(file stripped, size image.Point) int64 {
	const (
		depthAt, colourTypeAt, interlaceAt = 24, 25, 28
		gray, paletted                     = 0, 3
	)
	perPixel := int64(4)
	if colourType := file.data[colourTypeAt]; colourType == paletted || colourType == gray && !file.transparent {
		perPixel = 1
	}
	if file.data[depthAt] == 16 {
		perPixel *= 2
	}
	if file.data[interlaceAt] != 0 {
		perPixel *= 2 // the passes, and the image that they are merged into
	}
	return perPixel * area(size)
}

func jpegMemory(file stripped, size image.Point) int64 {
	const (
		componentsAt, componentBytes = 10, 3
		progressive                  = 0xc2
	)
	if len(file.frame) < componentsAt+componentBytes {
		return maxMemory + 1 // the decoder found a header that stripJPEG didn't
	}
	components := file.frame[componentsAt:]
	count := len(components) / componentBytes
	sampling := func(i int) int64 { // horizontal times vertical
		factors := components[i*componentBytes+1]
		return int64(factors>>4) * int64(factors&0xf)
	}
	padded := area(size.Add(image.Pt(31, 31))) // to whole blocks
	var samples int64
	for i := range count {
		samples += padded * sampling(i) / max(sampling(0), 1)
	}
	total := samples
	if file.frame[1] == progressive {
		total += 4 * samples // every coefficient is kept until the last scan
	}
	if count == 4 || count == 3 && (file.adobeRGB || components[0] == 'R') {
		total += 4 * area(size) // converted to CMYK or RGBA
	}
	return total
}

func gifMemory(file stripped, size image.Point) int64 {
	const perFrame = 24 << 10 // the tables of an LZW reader
	// An interlaced frame is copied, and the first is drawn on the whole screen.
	return 2*file.framePixels + perFrame*file.frames + area(size)
}

func webpMemory(file stripped, size image.Point) int64 {
	// A lossless stream has up to 2,600 groups of Huffman trees, each of which takes
	// as little as 8 bytes in the file and as much as 50 KB in memory.
	lossless := func(stream []byte) int64 { return 7*area(size) + min(int64(len(stream))/8, 2600)*50_000 }
	chunks := webpChunks(file.data[12:])
	if stream := chunks["VP8L"]; stream != nil {
		return lossless(stream)
	}
	total := area(size.Add(image.Pt(15, 15))) * 25 / 16
	if alpha := chunks["ALPH"]; alpha != nil {
		total += area(size) + lossless(alpha)
	}
	return total
}
