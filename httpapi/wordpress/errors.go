package wordpress

import (
	"cmp"
	"errors"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

// A refusal is an error in WordPress's terms.
type refusal struct {
	status        int
	code, message string

	missing []string // of a missing_callback_param
	faults  []fault  // of an invalid_param
}

// A fault is one parameter, and what is wrong with it.
type fault struct {
	param, message string
	code           string // for the details of WordPress 6; if empty, one that suits the parameter
}

func faultOf(param, problem string) fault {
	return fault{param: param, message: param + " " + problem + "."}
}

func (r *refusal) Error() string { return r.code + ": " + r.message }

func refuse(status int, code, message string) *refusal {
	return &refusal{status: status, code: code, message: message}
}

func missingParams(problem string, names ...string) *refusal {
	r := refuse(http.StatusBadRequest, "rest_missing_callback_param", faultOf(strings.Join(names, ", "), problem).message)
	r.missing = names
	return r
}

func invalidParams(faults ...fault) *refusal {
	r := refuse(http.StatusBadRequest, "rest_invalid_param", "Invalid parameter(s).")
	r.faults = faults
	return r
}

// code completes a code that the two versions share but for its prefix.
func (c *call) code(name string) string { return c.byVersion("json_", "rest_") + name }

func (c *call) byVersion(v1, v2 string) string {
	if c.isV1 {
		return v1
	}
	return v2
}

// deny is for a caller who lacks a capability. Only version 2 tells an anonymous
// one to sign in.
func (c *call) deny(code, message string) *refusal {
	if c.actor.IsAnonymous() && !c.isV1 {
		return refuse(http.StatusUnauthorized, code, message)
	}
	return refuse(http.StatusForbidden, code, message)
}

// need denies a caller who lacks the capability. The Service would too, but
// WordPress has a code for each case, and puts them before its other rules.
func (c *call) need(capability, code, action string) error {
	if c.actor.Can(capability) {
		return nil
	}
	return c.deny(code, action+" needs the capability "+capability+".")
}

func (c *call) unknownUser() *refusal {
	r := refuse(http.StatusNotFound, c.code("user_invalid_id"), "No user has this ID.")
	if c.isV1 {
		r.status = http.StatusBadRequest
	}
	return r
}

func isDenial(err error) bool {
	return errors.Is(err, users.ErrForbidden) || errors.Is(err, users.ErrUnauthenticated)
}

// blames reports whether the Service's error names the field, for this reason.
func blames(err error, field, code string) bool {
	shown := users.Explain(err)
	return shown != nil && slices.ContainsFunc(shown.Fields, func(f users.FieldError) bool {
		return f.Field == field && f.Code == code
	})
}

// translate words the Service's refusal of a call about a user. denied is the
// endpoint's code for a lack of permission.
func (c *call) translate(err error, denied string) error {
	switch {
	case errors.Is(err, users.ErrNotFound), errors.Is(err, users.ErrTrashed):
		return c.unknownUser()
	case blames(err, "roles", users.CodeForbidden):
		return c.deny(c.code("cannot_edit_roles"), sentence(err))
	case isDenial(err):
		return c.deny(denied, sentence(err))
	}
	return err
}

// sentence is the text of an error that the Service says may be shown.
func sentence(err error) string {
	text := cmp.Or(strings.TrimSuffix(users.Explain(err).Error(), "."), "refused")
	if 'a' <= text[0] && text[0] <= 'z' {
		text = strings.ToUpper(text[:1]) + text[1:]
	}
	return text + "."
}

// refusalOf words any error. Those for which WordPress has no code, such as
// throttling, keep the status and the name that the native API gives them.
func (c *call) refusalOf(err error) *refusal {
	if r, ok := errors.AsType[*refusal](err); ok {
		return r
	}
	shown, status := c.site.Explain(c.w, c.r, err)
	code := c.code(cmp.Or(string(shown.Reason), string(shown.Kind)))
	switch {
	case shown.Reason == wire.ErrBadJSON:
		code = c.byVersion("json_decode_error", "rest_invalid_json")
	case shown.Reason == users.ErrSecondFactorNeeded:
		return refuse(http.StatusUnauthorized, code, "This account has a second factor, so its password alone is not enough. Use an application password, which is an API key.")
	case shown.Kind == users.ErrUnauthenticated:
		code = "incorrect_password"
	case shown.Kind == users.ErrInvalid && len(shown.Fields) > 0:
		var faults []fault
		for _, f := range shown.Fields {
			faults = append(faults, faultOf(f.Field, f.Message))
		}
		return invalidParams(faults...)
	}
	return refuse(status, code, sentence(shown))
}

func (c *call) fail(err error) {
	r := c.refusalOf(err)
	if c.site.Report(c.r, c.actor, c.pattern, wire.AsForbidden(err, r.status)); c.isV1 {
		wire.WriteJSON(c.w, r.status, r.v1Body())
	} else {
		wire.WriteJSON(c.w, r.status, r.v2Body(c.isWP6))
	}
}

func (r *refusal) v1Body() []object {
	entry := func(code, message string) object { return object{{"code", code}, {"message", message}} }
	var list []object
	for _, name := range r.missing {
		list = append(list, entry("json_missing_callback_param", faultOf(name, "is required").message))
	}
	for _, f := range r.faults {
		list = append(list, entry("json_invalid_param", f.message))
	}
	if len(list) == 0 {
		list = append(list, entry(r.code, r.message))
	}
	return list
}

func (r *refusal) v2Body(isWP6 bool) object {
	data, message := object{{"status", r.status}}, r.message
	if len(r.missing) > 0 {
		data = append(data, member{"params", r.missing})
	}
	params, details := map[string]string{}, map[string][]object{}
	details6 := map[string]object{}
	for _, f := range r.faults {
		details[f.param] = append(details[f.param], object{{"_errors", []string{f.message}}})
		if params[f.param] == "" {
			params[f.param] = f.message
			details6[f.param] = object{{"code", cmp.Or(f.code, fieldCodes[f.param], r.code)}, {"message", f.message}, {"data", nil}}
		}
	}
	switch {
	case len(r.faults) > 0 && isWP6:
		data = append(data, member{"params", params}, member{"details", details6})
		message = "Invalid parameter(s): " + strings.Join(slices.Sorted(maps.Keys(params)), ", ")
	case len(r.faults) > 0:
		data = append(data, member{"params", params}, member{"details", details})
	case len(r.missing) > 0 && isWP6:
		message = "Missing parameter(s): " + strings.Join(r.missing, ", ")
	}
	return object{{"code", r.code}, {"message", message}, {"data", data}}
}
