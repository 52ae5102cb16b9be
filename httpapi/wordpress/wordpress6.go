package wordpress

import (
	"net/http"
	"slices"
	"strings"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

// This file has what Options.WordPress6 needs beyond a test of isWP6.

// postTypes are those that a new WordPress site publishes.
var postTypes = items{typeString, []string{"post", "page", "attachment"}}

func listArgs6() []arg {
	args := slices.Clone(listArgs)
	for i, a := range args {
		switch a.name {
		case "orderby":
			args[i] = a.byDefault(`"name"`)
		case "include":
			args[i].Description = "Only these IDs, whatever exclude says."
		case "search":
			args[i].Description = "A part of the username, the display name or, with list_users, the email; or an ID or a slug."
		case "has_published_posts":
			args[i] = a.checkedBy(func(value wire.Value) string {
				_, isBool := value.Bool()
				return unless(isBool || postTypes.problem(value) == "", "must be true, false or a list of: "+strings.Join(postTypes.Enum, ", "))
			})
		}
	}
	return args
}

func createArgs6() []arg {
	args := slices.Clone(createArgs)
	for i := range args {
		args[i].lackIsInvalid = false
	}
	return args
}

var deleteArgs6 = []arg{
	forceArg.byDefault("false"),
	reassignArg.checkedBy(func(value wire.Value) string {
		_, isNumber := value.Int()
		return unless(isNumber || isNothing(wire.Params{"": value}, ""), "must be the ID of another user, or false")
	}),
}

// faultCode is WordPress's name for what is wrong with a value that a refuses.
func (a arg) faultCode(value wire.Value) string {
	_, isText := value.Text()
	_, isNumber := value.Int()
	switch {
	case a.name == reassignArg.name:
		return "rest_invalid_param"
	case a.Type == typeInteger && isNumber:
		return "rest_out_of_bounds"
	case isText && (len(a.Enum) > 0 || a.Items != nil && len(a.Items.Enum) > 0):
		return "rest_not_in_enum"
	case isText && a.Type == typeString:
		return "" // it has the right type, so the field's own code applies
	}
	return "rest_invalid_type"
}

var fieldCodes = map[string]string{
	"username": "rest_user_invalid_username", "password": "rest_user_invalid_password", "email": "rest_invalid_email",
}

// allowedMethods returns those methods of a users route that the caller's
// capabilities allow. WordPress's editor learns from them what to offer.
func (c *call) allowedMethods(r route) []string {
	id, _ := c.userID() // 0 for an anonymous /me
	return slices.DeleteFunc(r.methods(), func(method string) bool {
		switch {
		case method == http.MethodGet:
			return false
		case method == http.MethodDelete:
			return !c.actor.Can(users.CapDeleteUsers)
		case r.pattern == v2Users:
			return !c.actor.Can(users.CapCreateUsers)
		}
		return id == 0 || !c.isOrCan(id, users.CapEditUsers)
	})
}

func (r route) servesUsers() bool {
	return strings.HasPrefix(r.pattern, v2Users) && !strings.Contains(r.pattern, "application-passwords")
}

// userSchema describes what entity renders.
func userSchema() object {
	embed, view, edit := []string{"embed", "view", "edit"}, []string{"view", "edit"}, []string{"edit"}
	var properties object
	for _, group := range []struct {
		names    string
		kind     argType
		contexts []string
		readOnly bool
	}{
		{"id", typeInteger, embed, true},
		{"name url description slug", typeString, embed, false},
		{"link", typeString, embed, true},
		{"avatar_urls", typeObject, embed, true},
		{"meta", typeObject, view, false},
		{"username first_name last_name email locale nickname", typeString, edit, false},
		{"roles", typeArray, edit, false},
		{"registered_date", typeString, edit, true},
		{"capabilities extra_capabilities", typeObject, edit, true},
		{"password", typeString, []string{}, false},
	} {
		property := object{{"type", group.kind}, {"context", group.contexts}}
		if group.kind == typeArray {
			property = append(property, member{"items", items{Type: typeString}})
		}
		if group.readOnly {
			property = append(property, member{"readonly", true})
		}
		for name := range strings.FieldsSeq(group.names) {
			properties = append(properties, member{name, property})
		}
	}
	return object{{"$schema", "http://json-schema.org/draft-04/schema#"}, {"title", "user"}, {"type", typeObject}, {"properties", properties}}
}
