package wordpress

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/userkit/userkit/httpapi/internal/wire"
)

// An arg is a parameter of an endpoint. The index shows it as JSON Schema.
type arg struct {
	name string

	Description string          `json:"description,omitempty"`
	Type        argType         `json:"type"`
	Items       *items          `json:"items,omitempty"`
	Enum        []string        `json:"enum,omitempty"`
	Default     json.RawMessage `json:"default,omitempty"`
	Minimum     *int64          `json:"minimum,omitempty"`
	Maximum     *int64          `json:"maximum,omitempty"`
	Required    bool            `json:"required"`

	// check, if set, replaces the check of Type. It returns what is wrong, or "".
	check func(wire.Value) string

	// lackIsInvalid reports a required arg that is absent as rest_invalid_param.
	lackIsInvalid bool
}

type items struct {
	Type argType  `json:"type"`
	Enum []string `json:"enum,omitempty"`
}

type argType string

const (
	typeString  argType = "string"
	typeInteger argType = "integer"
	typeBoolean argType = "boolean"
	typeArray   argType = "array"
	typeObject  argType = "object"
)

func textArg(name, description string, choices ...string) arg {
	return arg{name: name, Description: description, Type: typeString, Enum: choices}
}

func numberArg(name, description string, least int64) arg {
	return arg{name: name, Description: description, Type: typeInteger, Minimum: &least}
}

func flagArg(name, description string) arg {
	return arg{name: name, Description: description, Type: typeBoolean}
}

func listArg(name, description string, of argType, choices ...string) arg {
	return arg{name: name, Description: description, Type: typeArray, Items: &items{of, choices}}
}

// byDefault gives the index the value, in JSON, that an absent arg stands for.
func (a arg) byDefault(value string) arg {
	a.Default = json.RawMessage(value)
	return a
}

func (a arg) upTo(most int64) arg {
	a.Maximum = &most
	return a
}

func (a arg) required() arg {
	a.Required = true
	return a
}

func (a arg) checkedBy(check func(wire.Value) string) arg {
	a.check = check
	return a
}

// ruledBy checks a text with a rule that returns what is wrong, or "".
func (a arg) ruledBy(rule func(string) string) arg {
	return a.checkedBy(func(value wire.Value) string {
		if text, ok := value.Text(); ok {
			return rule(text)
		}
		return "must be a string"
	})
}

// checkArgs refuses the required args that are absent, or else those that are
// malformed. A null counts as absent.
func checkArgs(params wire.Params, args []arg) error {
	var missing []string
	var lacking, malformed []fault
	for _, a := range args {
		switch {
		case isGiven(params, a.name):
			if problem := a.problem(params[a.name]); problem != "" {
				f := faultOf(a.name, problem)
				f.code = a.faultCode(params[a.name])
				malformed = append(malformed, f)
			}
		case a.Required && a.lackIsInvalid:
			lacking = append(lacking, fault{param: a.name, message: "Required"})
		case a.Required:
			missing = append(missing, a.name)
		}
	}
	switch {
	case len(missing) > 0:
		return missingParams("is required", missing...)
	case len(lacking) > 0:
		return invalidParams(lacking...)
	case len(malformed) > 0:
		return invalidParams(malformed...)
	}
	return nil
}

func isGiven(params wire.Params, name string) bool { return params.Has(name) && !params[name].IsNull() }

// isNothing reports whether a parameter is absent, null, empty, false or 0, which
// PHP programs all write for "none".
func isNothing(params wire.Params, name string) bool {
	text, isText := params[name].Text()
	on, isBool := params[name].Bool()
	return !isGiven(params, name) || isText && text == "" || isBool && !on
}

func (a arg) problem(value wire.Value) string {
	if a.check != nil {
		return a.check(value)
	}
	switch a.Type {
	case typeInteger:
		return a.numberProblem(value)
	case typeBoolean:
		_, ok := value.Bool()
		text, isText := value.Text()
		return unless(ok || isText && text == "", "must be true or false")
	case typeArray:
		return a.Items.problem(value)
	case typeObject:
		_, ok := value.Object()
		list, isList := value.List() // PHP writes an empty object as []
		return unless(ok || isList && len(list) == 0, "must be an object")
	}
	text, ok := value.Text()
	if len(a.Enum) > 0 {
		return unless(slices.Contains(a.Enum, text), "must be one of: "+strings.Join(a.Enum, ", "))
	}
	return unless(ok, "must be a string")
}

func (of *items) problem(value wire.Value) string {
	list, ok := value.List()
	if of.Type == typeInteger {
		_, ok = value.Ints()
	}
	if len(of.Enum) > 0 {
		unknown := slices.ContainsFunc(list, func(item string) bool { return !slices.Contains(of.Enum, item) })
		return unless(ok && !unknown, "must be a list of: "+strings.Join(of.Enum, ", "))
	}
	return unless(ok, "must be a list of "+string(of.Type)+"s")
}

func (a arg) numberProblem(value wire.Value) string {
	n, ok := value.Int()
	switch ok = ok && n >= *a.Minimum; {
	case a.Maximum != nil && (!ok || n > *a.Maximum):
		return fmt.Sprintf("must be a whole number from %d to %d", *a.Minimum, *a.Maximum)
	case !ok:
		return fmt.Sprintf("must be a whole number, %d or more", *a.Minimum)
	}
	return ""
}

func unless(ok bool, problem string) string {
	if ok {
		return ""
	}
	return problem
}
