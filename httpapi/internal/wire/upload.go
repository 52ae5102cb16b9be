package wire

import (
	"io"
	"mime"
	"mime/multipart"
	"net/http"

	"github.com/userkit/userkit/users"
)

// An Upload is a file that a client has sent.
type Upload struct {
	Data      []byte
	MediaType string
	Others    Params // the other parts, if it came in a multipart form
}

// ReadUpload returns the part named "file" of a multipart body, or else the body
// itself, within limit bytes in all. It allows a slow client the time it needs,
// and fails as ReadBody does.
func ReadUpload(w http.ResponseWriter, r *http.Request, limit int64) (Upload, error) {
	body, err := limitBody(w, r, limit)
	if err != nil {
		return Upload{}, err
	}
	TakeTime(w)
	mediaType, parameters, _ := mime.ParseMediaType(r.Header.Get("Content-Type"))
	if mediaType != "multipart/form-data" {
		data, err := io.ReadAll(body)
		return Upload{Data: data, MediaType: mediaType}, err
	}
	var upload Upload
	files := 0
	others, err := parseMultipart(multipart.NewReader(body, parameters["boundary"]), func(file Upload) { upload, files = file, files+1 })
	switch {
	case err != nil:
		return Upload{}, err
	case files == 0:
		return Upload{}, badFile("the form has no file", users.CodeRequired, "is required")
	case files > 1:
		return Upload{}, badFile("the form has several files", users.CodeInvalid, "must be given once")
	}
	upload.Others = others
	return upload, nil
}

func badFile(message, code, advice string) error {
	refusal := badBody(message)
	refusal.Fields = []users.FieldError{{Field: "file", Code: code, Message: advice}}
	return refusal
}
