package plone

import (
	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

// A form is a request's body, with the faults found in reading it.
type form struct {
	wire.Params
	faults []users.FieldError
}

func (c *call) readForm(limit int64) (*form, error) {
	params, err := wire.ReadBody(c.w, c.r, limit)
	return &form{Params: params}, err
}

func (f *form) refuse(field, message string) {
	f.faults = append(f.faults, users.FieldError{Field: field, Code: users.CodeInvalid, Message: message})
}

// err is ErrInvalid if there are faults.
func (f *form) err() error {
	if f.faults == nil {
		return nil
	}
	return &users.Error{Kind: users.ErrInvalid, Message: "the input is not valid", Fields: f.faults}
}

// value returns a parameter that is there and not null.
func (f *form) value(name string) (wire.Value, bool) {
	value, ok := f.Params[name]
	return value, ok && !value.IsNull()
}

// text is empty for a parameter that is absent or null.
func (f *form) text(name string) string {
	value, given := f.value(name)
	text, ok := value.Text()
	if given && !ok {
		f.refuse(name, "must be a string")
	}
	return text
}

func (f *form) secret(name string) users.Secret { return users.Secret(f.text(name)) }

// change is nil for a parameter that is absent.
func (f *form) change(name string) *string {
	if !f.Has(name) {
		return nil
	}
	return new(f.text(name))
}

func (f *form) flag(name string) bool {
	value, given := f.value(name)
	flag, ok := value.Bool()
	if given && !ok {
		f.refuse(name, "must be true or false")
	}
	return flag
}
