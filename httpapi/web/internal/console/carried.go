package console

import (
	"compress/gzip"
	"encoding/base64"
	"io"
	"strings"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/httpapi/web/internal/ui"
	"github.com/userkit/userkit/users"
)

// A carriedFile is an uploaded file that travels on in a hidden field of the next form.
type carriedFile struct {
	input, hidden string // the names of its two fields
}

// read returns the file that was chosen, or else the one that the form carried, or "".
func (c carriedFile) read(v *ui.Visit) (string, error) {
	file := v.Text(c.input)
	if packed := v.Text(c.hidden); file == "" && packed != "" {
		var err error
		if file, err = unpack(packed); err != nil {
			return "", ui.DamagedForm()
		}
	}
	if len(file) > wire.MaxImportBytes {
		return "", errImportTooLarge()
	}
	return file, nil
}

func errImportTooLarge() error {
	return &users.Error{Kind: users.ErrTooLarge, Message: ui.Msg("the file is too large; split it, or use the command “userkit import”")}
}

func pack(file string) string {
	var packed strings.Builder
	encoder := base64.NewEncoder(base64.RawURLEncoding, &packed)
	zipper, _ := gzip.NewWriterLevel(encoder, gzip.BestSpeed) // the level is valid
	// Writing to memory can't fail.
	_, _ = io.WriteString(zipper, file)
	_ = zipper.Close()
	_ = encoder.Close()
	return packed.String()
}

// unpack reads at most one byte more than the size limit of a file.
func unpack(packed string) (string, error) {
	unzipper, err := gzip.NewReader(base64.NewDecoder(base64.RawURLEncoding, strings.NewReader(packed)))
	if err != nil {
		return "", err
	}
	var file strings.Builder
	_, err = io.Copy(&file, io.LimitReader(unzipper, wire.MaxImportBytes+1))
	return file.String(), err
}
