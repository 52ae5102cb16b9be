package wire

import (
	"io"
	"mime"
	"mime/multipart"
	"net/http"

	"github.com/userkit/userkit/users"
)

// An Upload is a file on its way in. Its Read fails as ReadBody does.
type Upload struct {
	io.Reader
	MediaType string
	IsPart    bool // it is a part of a multipart form, not the whole body
}

// OpenUpload returns the part named "file" of a multipart body, or else the body
// itself, within limit bytes in all. It allows a slow client the time it needs.
func OpenUpload(w http.ResponseWriter, r *http.Request, limit int64) (Upload, error) {
	body, err := limitBody(w, r, limit)
	if err != nil {
		return Upload{}, err
	}
	TakeTime(w)
	mediaType, parameters, _ := mime.ParseMediaType(r.Header.Get("Content-Type"))
	if mediaType != "multipart/form-data" {
		return Upload{Reader: body, MediaType: mediaType}, nil
	}
	for parts := multipart.NewReader(body, parameters["boundary"]); ; {
		part, err := parts.NextPart()
		switch {
		case err == io.EOF: // a wrapped EOF means a body that was cut short
			return Upload{}, errNoFile()
		case err != nil:
			return Upload{}, explainRead(err)
		case part.FormName() == "file":
			mediaType, _, _ = mime.ParseMediaType(part.Header.Get("Content-Type"))
			return Upload{Reader: explainedReader{part}, MediaType: mediaType, IsPart: true}, nil
		}
	}
}

// ReadUpload is OpenUpload for a form whose other parts matter. Since they may
// come behind the file, it reads all.
func ReadUpload(w http.ResponseWriter, r *http.Request, limit int64) (file []byte, others Params, err error) {
	body, err := limitBody(w, r, limit)
	if err != nil {
		return nil, nil, err
	}
	TakeTime(w)
	mediaType, parameters, _ := mime.ParseMediaType(r.Header.Get("Content-Type"))
	if mediaType != "multipart/form-data" {
		file, err = io.ReadAll(body)
		return file, nil, err
	}
	files := 0
	others, err = parseMultipart(multipart.NewReader(body, parameters["boundary"]), func(data []byte) { file, files = data, files+1 })
	switch {
	case err != nil:
		return nil, nil, err
	case files == 0:
		return nil, nil, errNoFile()
	case files > 1:
		return nil, nil, badFile("the form has several files", users.CodeInvalid, "must be given once")
	}
	return file, others, nil
}

func errNoFile() error { return badFile("the form has no file", users.CodeRequired, "is required") }

func badFile(message, code, advice string) error {
	refusal := badBody(message)
	refusal.Fields = []users.FieldError{{Field: "file", Code: code, Message: advice}}
	return refusal
}
