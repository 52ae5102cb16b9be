package users

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

// A Kind is a class of failure. Test for one with [errors.Is]. An error of no
// Kind is an internal fault: log it, and don't show it.
type Kind string

// The kinds of failure.
const (
	ErrInvalid         Kind = "invalid"         // the input is at fault
	ErrUnauthenticated Kind = "unauthenticated" // nobody is signed in, or the proof is wrong
	ErrForbidden       Kind = "forbidden"       // the actor may not do this
	ErrNotFound        Kind = "not_found"       // there is no such thing
	ErrConflict        Kind = "conflict"        // the stored data doesn't allow it, as with a name that is taken
	ErrStale           Kind = "stale"           // the expected version is not the current one
	ErrTooLarge        Kind = "too_large"       // the input is over a limit of size
	ErrThrottled       Kind = "throttled"       // too many attempts; see [Error.RetryAfter]
	ErrUnavailable     Kind = "unavailable"     // the store is out of reach, or the server is overloaded
)

func (k Kind) Error() string { return strings.ReplaceAll(string(k), "_", " ") }

// A Reason tells one failure from others of its [Kind], where a caller may want
// to react differently. Test for one with [errors.Is]. Later releases may add
// reasons.
type Reason string

// The reasons, each with the Kind that it comes with.
const (
	ErrUnknownToken   Reason = "unknown_token"   // ErrInvalid: made up, used, or another user's
	ErrExpiredToken   Reason = "expired_token"   // ErrInvalid
	ErrPasswordNeeded Reason = "password_needed" // ErrInvalid: see [Service.ConfirmSignUp]
	ErrDisabled       Reason = "disabled"        // ErrForbidden: the right password for a disabled account
	ErrUnverified     Reason = "unverified"      // ErrForbidden: the right password, but the email awaits confirmation
	ErrWrongPassword  Reason = "wrong_password"  // ErrForbidden: the current password is wrong
	ErrReauthNeeded   Reason = "reauth_needed"   // ErrForbidden: give the current password, or sign in again
	ErrOutranked      Reason = "outranked"       // ErrForbidden: the user, or the grant, is above the actor
	ErrLastAdmin      Reason = "last_admin"      // ErrConflict: nobody would be left with the top role
	ErrTrashed        Reason = "trashed"         // ErrConflict: the user is in the trash
	ErrNoMailer       Reason = "no_mailer"       // ErrUnavailable: the flow needs [Config.Mailer]

	ErrSecondFactorNeeded Reason = "second_factor_needed" // ErrForbidden: see [Error.Challenge]
	ErrWrongCode          Reason = "wrong_code"           // ErrUnauthenticated: another code can be tried with the same challenge
	ErrDeadChallenge      Reason = "dead_challenge"       // ErrUnauthenticated: the challenge is unknown, used or expired; start again
	ErrEnrolmentNeeded    Reason = "enrolment_needed"     // ErrForbidden: see [Actor.MustEnrol]
	ErrNoPasswords        Reason = "no_passwords"         // ErrForbidden: see [Config.NoPasswordSignIn]
	ErrSuspended          Reason = "suspended"            // ErrForbidden: the right proof for a suspended account

	ErrLastWayIn        Reason = "last_way_in"        // ErrConflict: the user could no longer sign in
	ErrProviderRefused  Reason = "provider_refused"   // ErrForbidden: the person or the provider declined the sign-in
	ErrProviderFailed   Reason = "provider_failed"    // ErrUnavailable: the provider is down, slow or set up wrongly
	ErrNotAdmitted      Reason = "not_admitted"       // ErrForbidden: a provider's user who may not sign in, or not sign up
	ErrLinkNeeded       Reason = "link_needed"        // ErrConflict: the address has an account; sign in to it and link the provider
	ErrIdentityTaken    Reason = "identity_taken"     // ErrConflict: the identity is linked to another user
	ErrSignUpIncomplete Reason = "sign_up_incomplete" // ErrInvalid: a sign-up through a provider needs more fields; see [Service.FinishProviderSignUp]
)

var reasonKinds = map[Reason]Kind{
	ErrUnknownToken: ErrInvalid, ErrExpiredToken: ErrInvalid, ErrPasswordNeeded: ErrInvalid,
	ErrDisabled: ErrForbidden, ErrUnverified: ErrForbidden, ErrWrongPassword: ErrForbidden,
	ErrReauthNeeded: ErrForbidden, ErrOutranked: ErrForbidden,
	ErrLastAdmin: ErrConflict, ErrTrashed: ErrConflict, ErrNoMailer: ErrUnavailable,
	ErrSecondFactorNeeded: ErrForbidden, ErrWrongCode: ErrUnauthenticated, ErrDeadChallenge: ErrUnauthenticated,
	ErrEnrolmentNeeded: ErrForbidden, ErrNoPasswords: ErrForbidden, ErrSuspended: ErrForbidden,
	ErrLastWayIn: ErrConflict, ErrProviderRefused: ErrForbidden, ErrProviderFailed: ErrUnavailable, ErrNotAdmitted: ErrForbidden,
	ErrLinkNeeded: ErrConflict, ErrIdentityTaken: ErrConflict, ErrSignUpIncomplete: ErrInvalid,
}

func (r Reason) Error() string { return strings.ReplaceAll(string(r), "_", " ") }

// An Error is a refusal whose text is safe to show to the caller. A
// [Config.BeforeCommit] hook can return one to refuse a change in its own words.
type Error struct {
	Kind    Kind
	Reason  Reason // may be empty
	Message string

	// Fields names each input that is at fault. An import lists its first 100
	// faults, and counts the rest in More.
	Fields []FieldError
	More   int

	// RetryAfter is how long to wait, where that is known.
	RetryAfter time.Duration

	// Challenge is set if a sign-in needs a further step. With [ErrSecondFactorNeeded],
	// pass it on as [Proof.Challenge] within 10 minutes. With [ErrSignUpIncomplete], pass
	// it to [Service.FinishProviderSignUp] within 30. It works once, and is no session.
	Challenge Secret

	// Factors lists, with [ErrSecondFactorNeeded], the second factors that the user can
	// give: any of [WayTOTP], [WayPasskey] and [WayRecoveryCode].
	Factors []Way
}

func (e *Error) Error() string {
	var text strings.Builder
	text.WriteString(e.Message)
	if e.Message == "" {
		text.WriteString(e.Kind.Error())
	}
	separator := ": "
	for _, field := range e.Fields {
		text.WriteString(separator + field.Error())
		separator = "; "
	}
	if e.More > 0 {
		fmt.Fprintf(&text, "; and %d more", e.More)
	}
	return text.String()
}

// Unwrap lets [errors.Is] find the Kind and the Reason, and [errors.As] the
// first [FieldError].
func (e *Error) Unwrap() []error {
	wrapped := []error{e.Kind}
	if e.Reason != "" {
		wrapped = append(wrapped, e.Reason)
	}
	for _, field := range e.Fields {
		wrapped = append(wrapped, field)
	}
	return wrapped
}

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

// A FieldError says what is wrong with one field of the input.
type FieldError struct {
	Field   string // in snake case, such as "first_name"
	Code    string // one of the Code constants
	Message string // what is wrong, worded to follow the field's name: "is required"
	Line    int    // where the row starts in an imported file, else 0
	Column  int    // the cell's place in that row, from 1, where known
}

func (e FieldError) Error() string {
	text := strings.TrimSpace(e.Field + " " + e.Message)
	switch {
	case e.Column > 0:
		return fmt.Sprintf("line %d, column %d: %s", e.Line, e.Column, text)
	case e.Line > 0:
		return fmt.Sprintf("line %d: %s", e.Line, text)
	}
	return text
}

// The codes of a [FieldError]. Later releases may add codes.
const (
	CodeRequired  = "required"
	CodeInvalid   = "invalid"
	CodeUnknown   = "unknown" // no such field, role or user
	CodeTooShort  = "too_short"
	CodeTooLong   = "too_long"
	CodeWeak      = "weak" // a password that is easy to guess
	CodeTaken     = "taken"
	CodeDuplicate = "duplicate" // twice in one imported file
	CodeForbidden = "forbidden"
	CodeUnproved  = "unproved" // in an import's warnings: the row matches an account whose email nobody has confirmed
)

// Explain returns the part of err that is safe to show. That is the [*Error] in
// it, or one with a general message if err only wraps a [Kind] or a [Reason].
// It returns nil for an internal fault, and for nil.
func Explain(err error) *Error {
	if shown, ok := errors.AsType[*Error](err); ok {
		return shown
	}
	if reason, _ := errors.AsType[Reason](err); reasonKinds[reason] != "" {
		return &Error{Kind: reasonKinds[reason], Reason: reason, Message: reason.Error()}
	}
	kind, ok := errors.AsType[Kind](err)
	if !ok {
		return nil
	}
	if kind == ErrUnavailable {
		return &Error{Kind: kind, Message: "the service is unavailable; try again shortly", RetryAfter: time.Second}
	}
	return &Error{Kind: kind, Message: kind.Error()}
}

// faults collects field errors, so that a caller learns of all at once.
type faults []FieldError

func (f *faults) add(field, code, format string, args ...any) {
	*f = append(*f, FieldError{Field: field, Code: code, Message: fmt.Sprintf(format, args...)})
}

// blames reports whether a field has a fault already.
func (f faults) blames(field string) bool {
	return slices.ContainsFunc(f, func(fault FieldError) bool { return fault.Field == field })
}

// deny adds a fault for a field that takes a capability which the actor lacks.
func (f *faults) deny(field, capability string) {
	f.add(field, CodeForbidden, "needs the capability %s", capability)
}

// err returns nil if there are no faults, ErrConflict if all are taken names,
// and otherwise ErrInvalid.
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

// as returns refusal with the faults, or nil if there are none.
func (f faults) as(refusal *Error) error {
	if len(f) == 0 {
		return nil
	}
	refusal.Fields = f
	return refusal
}

// forbidden returns the faults as fields that the actor may not set, or nil.
func (f faults) forbidden() error {
	return f.as(&Error{Kind: ErrForbidden, Message: "you may not set these fields"})
}

func invalid(field, code, format string, args ...any) error {
	var f faults
	f.add(field, code, format, args...)
	return f.err()
}

func errNeeds(field, capability string) error {
	var f faults
	f.deny(field, capability)
	return f.forbidden()
}

func errNoUser() *Error { return refuse(ErrNotFound, "there is no such user") }

func errTrashed() error {
	return refuse(ErrConflict, "the user is in the trash").because(ErrTrashed)
}

func errNoMailer() error {
	return refuse(ErrUnavailable, "this site can't send mail: no mailer is configured").because(ErrNoMailer)
}

func errBusy() error {
	return &Error{Kind: ErrUnavailable, Message: "the server is busy; try again shortly", RetryAfter: time.Second}
}
