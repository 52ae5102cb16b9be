package wire

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"net/url"
	"strings"
	"unicode/utf8"

	"github.com/userkit/userkit/users"
)

// The limits of requests.
const (
	MaxBody = 1 << 20 // of JSON or a form

	MaxImportBytes     = 32 << 20
	MaxImportPasswords = 1000
)

// ErrBadJSON is the Reason, with users.ErrInvalid, for a body that should be a
// JSON object and isn't.
const ErrBadJSON users.Reason = "bad_json"

// ReadBody returns the parameters in a body of at most limit bytes: a JSON
// object, a form or a multipart form, under any method. An empty body has none.
// It fails with users.ErrTooLarge or users.ErrInvalid.
func ReadBody(w http.ResponseWriter, r *http.Request, limit int64) (Params, error) {
	body, err := limitBody(w, r, limit)
	if err != nil {
		return nil, err
	}
	data, err := io.ReadAll(body)
	if err != nil {
		return nil, err
	}
	start := bytes.TrimSpace(bytes.TrimPrefix(data, []byte("\ufeff")))
	mediaType, parameters, _ := mime.ParseMediaType(r.Header.Get("Content-Type"))
	switch {
	case len(start) == 0:
		return Params{}, nil
	case mediaType == "multipart/form-data":
		return parseMultipart(multipart.NewReader(bytes.NewReader(data), parameters["boundary"]), nil)
	case mediaType == "application/x-www-form-urlencoded" && start[0] != '{': // curl -d calls JSON a form
		return ParseForm(string(data))
	}
	return parseJSON(start)
}

// limitBody refuses at once a body that says it is too large.
func limitBody(w http.ResponseWriter, r *http.Request, limit int64) (io.Reader, error) {
	if r.ContentLength > limit {
		return nil, errTooLarge(limit)
	}
	if r.Body == nil {
		return http.NoBody, nil
	}
	return explainedReader{http.MaxBytesReader(w, r.Body, limit)}, nil
}

func errTooLarge(limit int64) error {
	message := fmt.Sprintf("the body must be at most %d MiB", limit>>20)
	if limit == MaxImportBytes {
		message += "; split the file, or use the command `userkit import`"
	}
	return &users.Error{Kind: users.ErrTooLarge, Message: message}
}

// An explainedReader blames the client for what goes wrong in reading its body.
type explainedReader struct{ io.Reader }

func (e explainedReader) Read(p []byte) (int, error) {
	n, err := e.Reader.Read(p)
	if err == nil || err == io.EOF {
		return n, err
	}
	return n, explainRead(err)
}

func explainRead(err error) error {
	if tooLarge, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return errTooLarge(tooLarge.Limit)
	}
	if refusal := users.Explain(err); refusal != nil {
		return refusal
	}
	return badBody("the body is cut short or malformed")
}

func badBody(message string) *users.Error {
	return &users.Error{Kind: users.ErrInvalid, Message: message}
}

func parseJSON(data []byte) (Params, error) {
	var object map[string]json.RawMessage
	err := json.Unmarshal(data, &object)
	refusal := badBody("the body must be a JSON object")
	switch syntax, broken := errors.AsType[*json.SyntaxError](err); {
	case broken:
		refusal.Message = fmt.Sprintf("the body is not valid JSON, at byte %d", syntax.Offset)
	case !utf8.Valid(data):
		refusal.Message = "the body is not valid UTF-8"
	case err == nil && object != nil:
		return paramsOf(object), nil
	}
	refusal.Reason = ErrBadJSON
	return nil, refusal
}

// ParseForm returns the parameters in a query string or a form. A list may be
// written a=1&a=2, a[]=1 or a[0]=1, and an object a[key]=1.
func ParseForm(encoded string) (Params, error) {
	params := Params{}
	for pair := range strings.SplitSeq(encoded, "&") {
		if pair == "" {
			continue
		}
		rawName, rawText, _ := strings.Cut(pair, "=")
		name, nameErr := url.QueryUnescape(rawName)
		text, textErr := url.QueryUnescape(rawText)
		if nameErr != nil || textErr != nil {
			return nil, badBody("the query or form has a % that starts no escape; write it as %25")
		}
		if err := params.add(name, text, 0); err != nil {
			return nil, err
		}
	}
	return params, nil
}

// parseMultipart hands the parts named "file" to takeFile, if that is not nil.
func parseMultipart(parts *multipart.Reader, takeFile func(Upload)) (Params, error) {
	params := Params{}
	for {
		part, err := parts.NextPart()
		if err == io.EOF { //nolint:errorlint // a wrapped EOF means a body that was cut short
			return params, nil
		}
		if err != nil {
			return nil, explainRead(err)
		}
		text, err := io.ReadAll(part)
		if err != nil {
			return nil, explainRead(err)
		}
		if takeFile != nil && part.FormName() == "file" {
			mediaType, _, _ := mime.ParseMediaType(part.Header.Get("Content-Type"))
			takeFile(Upload{Data: text, MediaType: mediaType})
		} else if err := params.add(part.FormName(), string(text), 0); err != nil {
			return nil, err
		}
	}
}
