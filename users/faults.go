package users

import "fmt"

func refuse(kind Kind, format string, args ...any) *Error {
	return &Error{Kind: kind, Message: fmt.Sprintf(format, args...)}
}

func (e *Error) because(reason Reason) *Error {
	e.Reason = reason
	return e
}

func (e *Error) at(field, code, message string) *Error {
	e.Fields = append(e.Fields, FieldError{Field: field, Code: code, Message: message})
	return e
}

// faults collects field errors, so that a caller learns of all at once.
type faults []FieldError

func (f *faults) add(field, code, format string, args ...any) {
	*f = append(*f, FieldError{Field: field, Code: code, Message: fmt.Sprintf(format, args...)})
}

// err is ErrConflict if all that is wrong is names being taken, else ErrInvalid.
func (f faults) err() error {
	if len(f) == 0 {
		return nil
	}
	for _, fault := range f {
		if fault.Code != CodeTaken {
			return &Error{Kind: ErrInvalid, Message: "the input is not valid", Fields: f}
		}
	}
	return &Error{Kind: ErrConflict, Message: "a name is taken", Fields: f}
}

// deny adds a fault for a field that takes a capability which the actor lacks.
func (f *faults) deny(field, capability string) {
	f.add(field, CodeForbidden, "needs the capability %s", capability)
}

// as returns refusal with the faults, or nil if there are none.
func (f faults) as(refusal *Error) error {
	if len(f) == 0 {
		return nil
	}
	refusal.Fields = f
	return refusal
}

// forbidden is as, for fields that the actor may not set.
func (f faults) forbidden() error {
	return f.as(&Error{Kind: ErrForbidden, Message: "you may not set these fields"})
}

func errNeeds(field, capability string) error {
	var f faults
	f.deny(field, capability)
	return f.forbidden()
}

func invalid(field, code, format string, args ...any) error {
	var f faults
	f.add(field, code, format, args...)
	return f.err()
}
