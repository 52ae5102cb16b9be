package wordpress

import (
	"cmp"
	"encoding/json"
	"errors"
	"net/http"
	"regexp"
	"strings"

	"github.com/userkit/userkit/users"
)

// nameArgs are the inputs that both versions spell alike.
var nameArgs = []arg{
	textArg("name", "The display name."),
	textArg("first_name", "The first name."),
	textArg("last_name", "The last name."),
	textArg("nickname", "The nickname."),
	textArg("slug", "The user's name in URLs."),
	textArg("description", "A few words about the user."),
}

var (
	usernameArg = textArg("username", "The name to sign in with. It can't change.")
	emailArg    = textArg("email", "The email address.")
	passwordArg = textArg("password", "The password, which is never returned.")

	usernamePattern = regexp.MustCompile(`^[A-Za-z0-9 _.@-]{1,60}$`)

	// The Service has the last word on addresses. This is the part that WordPress
	// checks before it checks permission.
	emailPattern = regexp.MustCompile(`^[^@]+@[^@.]+(\.[^@.]+)+$`)
)

func usernameProblem(username string) string {
	return unless(usernamePattern.MatchString(username), "must be 1 to 60 ASCII letters, digits, spaces or signs among _ . - @")
}

func emailProblem(email string) string {
	return unless(emailPattern.MatchString(email), "must be an address such as ann@example.com")
}

func blankProblem(text string) string {
	return unless(strings.TrimSpace(text) != "", "must not be empty")
}

// optional returns nil for a parameter that is absent, and "" for a null.
func (c *call) optional(name string) *string {
	if !c.params.Has(name) {
		return nil
	}
	return new(c.text(name))
}

// newUser reads the inputs that both versions share, with WordPress's defaults.
func (c *call) newUser() users.NewUser {
	text := func(name string) string { return strings.Trim(c.text(name), " ") }
	username, first, last := text("username"), text("first_name"), text("last_name")
	return users.NewUser{
		Username: username, Email: c.text("email"), Password: users.Secret(c.text("password")),
		Name:      cmp.Or(text("name"), shorten(strings.Trim(first+" "+last, " ")), username),
		FirstName: first, LastName: last, Nickname: cmp.Or(text("nickname"), username),
		Slug: c.text("slug"), Description: c.text("description"),
	}
}

// shorten keeps a name that was made, not given, from being refused for its length.
func shorten(name string) string {
	runes := []rune(name)
	return string(runes[:min(len(runes), users.MaxNameLength)])
}

// patch reads the inputs that both versions share.
func (c *call) patch(target *users.Profile) users.Patch {
	orUsername := func(name *string) *string {
		if name != nil && strings.Trim(*name, " ") == "" {
			return &target.Username
		}
		return name
	}
	p := users.Patch{
		Password: users.Secret(c.text("password")),
		Name:     orUsername(c.optional("name")), Nickname: orUsername(c.optional("nickname")),
		FirstName: c.optional("first_name"), LastName: c.optional("last_name"),
		Slug: c.optional("slug"), Description: c.optional("description"),
	}
	if email := c.text("email"); email != "" {
		p.Email = &email
	}
	return p
}

// create adds the user, and sets Location.
func (c *call) create(n *users.NewUser, denied string) (users.Profile, error) {
	if err := c.checkRoles(&users.Profile{}, n.Roles); err != nil {
		return users.Profile{}, err
	}
	user, err := c.site.Service.Create(c.ctx(), c.actor, *n)
	switch {
	case err == nil:
		c.w.Header().Set("Location", c.userURL(user.ID))
	case blames(err, "username", users.CodeTaken):
		err = taken("existing_user_login", "username")
	case blames(err, "email", users.CodeTaken):
		err = taken("existing_user_email", "email")
	}
	return user, c.translate(err, denied)
}

func (c *call) update(target *users.Profile, p *users.Patch, denied string) (users.Profile, error) {
	if p.Roles != nil {
		if err := c.checkRoles(target, *p.Roles); err != nil {
			return users.Profile{}, err
		}
	}
	user, err := c.site.Service.Update(c.ctx(), c.actor, users.ByID(target.ID), *p)
	switch {
	case blames(err, "email", users.CodeTaken):
		err = taken(c.byVersion("existing_user_email", "rest_user_invalid_email"), "email")
	case blames(err, "slug", users.CodeTaken):
		err = taken(c.code("user_invalid_slug"), "slug")
	case errors.Is(err, users.ErrLastAdmin):
		err = selfDemotion(sentence(err))
	}
	return user, c.translate(err, denied)
}

func taken(code, field string) error {
	return refuse(http.StatusBadRequest, code, "Another user has this "+field+".")
}

// heir reads reassign, of which 0 is nobody.
func (c *call) heir() (id int64, ok bool) {
	if isNothing(c.params, "reassign") {
		return 0, true
	}
	id, ok = c.params["reassign"].Int()
	return id, ok && id > 0
}

// remove deletes a user. badHeir is the version's error for a faulty reassign.
func (c *call) remove(id int64, opts users.DeleteOptions, badHeir error) (users.Profile, error) {
	user, err := c.site.Service.Delete(c.ctx(), c.actor, users.ByID(id), opts)
	if blames(err, "reassign", users.CodeInvalid) || blames(err, "reassign", users.CodeUnknown) {
		return user, badHeir
	}
	return user, c.translate(err, c.code("user_cannot_delete"))
}

// replacing returns the merge patch that turns old into value. WordPress replaces
// the value of a meta key whole, where the Service merges objects.
func replacing(old, value json.RawMessage) json.RawMessage {
	var before, after map[string]json.RawMessage
	if json.Unmarshal(old, &before) != nil || json.Unmarshal(value, &after) != nil || after == nil {
		return value
	}
	for key, was := range before {
		if now, stays := after[key]; stays {
			after[key] = replacing(was, now)
		} else {
			after[key] = json.RawMessage("null")
		}
	}
	patch, _ := json.Marshal(after) // of valid parts
	return patch
}
