package wordpress

import (
	"cmp"
	"maps"
	"math"
	"net/http"
	"slices"
	"strings"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

// Version 1 checks permission before anything else, so its endpoints check their
// own args.
var (
	listArgsV1   = []arg{numberArg("page", "", 0), {name: "filter", Type: typeObject}}
	filterArgsV1 = []arg{numberArg("number", "", -1), numberArg("offset", "", 0), orderByArgV1, textArg("order", ""), textArg("s", "")}
	editArgsV1   = slices.Concat(nameArgs, []arg{passwordArg, emailArg, textArg("URL", ""), textArg("role", "")})
	createArgsV1 = slices.Concat([]arg{usernameArg.ruledBy(usernameProblem).required(), passwordArg.required()}, editArgsV1)
)

// orderByArgV1 refuses the orders that WordPress has and we can't give. For a word
// that neither knows, both sort by login.
var orderByArgV1 = textArg("orderby", "").ruledBy(func(order string) string {
	unsupported := slices.Contains([]string{"post_count", "meta_value", "meta_value_num"}, strings.ToLower(order))
	return unless(!unsupported, "can't be "+order+" here; use ID, login, nicename, email, url, registered or name")
})

// ordersV1 may each have the prefix "user_".
var ordersV1 = map[string]users.Order{
	"id": users.OrderID, "login": users.OrderUsername, "nicename": users.OrderSlug, "email": users.OrderEmail,
	"url": users.OrderURL, "registered": users.OrderRegistered, "name": users.OrderName, "display_name": users.OrderName,
}

const cannotListV1 = "json_user_cannot_list"

func listUsersV1(c *call) error {
	if err := c.need(users.CapListUsers, cannotListV1, "Listing users"); err != nil {
		return err
	}
	shape := c.context()
	q, limit, err := c.queryV1()
	if err != nil {
		return err
	}
	list := wire.Array[object]{Limit: limit, Item: func(u users.Profile) object { return c.entityV1(&u, shape) }}
	return list.Write(c.site, c.w, c.r, c.site.Service.All(c.ctx(), c.actor, q))
}

// queryV1 also returns how many users to list, of which 0 is all.
func (c *call) queryV1() (q users.Query, limit int, err error) {
	c.dropEmpty("page")
	if err := checkArgs(c.params, listArgsV1); err != nil {
		return q, 0, err
	}
	page := max(c.number("page"), 1)
	c.params, _ = c.params["filter"].Object()
	c.dropEmpty("number", "offset")
	if err := checkArgs(c.params, filterArgsV1); err != nil {
		return q, 0, err
	}
	limit = max(cmp.Or(c.number("number"), users.DefaultPerPage), 0)
	return users.Query{
		Search: c.text("s"), SearchIn: searchedFields,
		OrderBy: cmp.Or(ordersV1[strings.TrimPrefix(strings.ToLower(c.text("orderby")), "user_")], users.OrderUsername),
		Desc:    strings.EqualFold(c.text("order"), "DESC"),
		Offset:  cmp.Or(c.number("offset"), int(min(int64(page-1)*int64(limit), math.MaxInt32))),
		Context: users.ContextEdit,
	}, limit, nil
}

// dropEmpty makes the parameters absent if they are null, empty or false.
func (c *call) dropEmpty(names ...string) {
	for _, name := range names {
		text, _ := c.params[name].Text()
		if text != "0" && text != "false" && isNothing(c.params, name) {
			delete(c.params, name)
		}
	}
}

// targetV1 returns the user in the path, who takes the capability unless it is the caller.
func (c *call) targetV1(capability, denied, action string) (users.Profile, error) {
	id, err := c.userID()
	if err == nil && id != c.actor.ID() {
		err = c.need(capability, denied, action)
	}
	if err != nil {
		return users.Profile{}, err
	}
	return c.target()
}

func getUserV1(c *call) error {
	user, err := c.targetV1(users.CapListUsers, cannotListV1, "Reading another user")
	if err == nil {
		wire.WriteJSON(c.w, http.StatusOK, c.entityV1(&user, c.context()))
	}
	return err
}

func getMeV1(c *call) error {
	user, err := c.target()
	if err == nil {
		c.w.Header().Set("Location", c.userURL(user.ID))
		wire.WriteJSON(c.w, http.StatusFound, c.entityV1(&user, c.context()))
	}
	return err
}

// readDataV1 takes the user's fields from data[...] as well as from the top.
func (c *call) readDataV1(args []arg, ignoredIfEmpty ...string) error {
	if err := checkArgs(c.params, []arg{{name: "data", Type: typeObject}}); err != nil {
		return err
	}
	data, _ := c.params["data"].Object()
	maps.Copy(c.params, data)
	c.dropEmpty(ignoredIfEmpty...)
	if isNothing(c.params, "email") { // as the view shape has it, even through a form
		delete(c.params, "email")
	}
	return checkArgs(c.params, args)
}

// ownFieldsV1 takes only the host's declared fields from meta. In version 1 that member
// holds links, which clients send back.
func (c *call) ownFieldsV1() users.Meta {
	meta, _ := c.params["meta"].Object()
	return meta.OwnFields(c.site.Config.ProfileFields)
}

func createUserV1(c *call) error {
	const denied = "json_cannot_create"
	if err := c.need(users.CapCreateUsers, denied, "Creating a user"); err != nil {
		return err
	}
	err := c.readDataV1(createArgsV1, "username", "password", "role")
	if !isNothing(c.params, "ID") {
		return refuse(http.StatusBadRequest, "json_user_exists", "A new user can't have an ID.")
	}
	if err != nil {
		return err
	}
	n := c.newUser()
	n.URL, n.Meta = c.text("URL"), c.ownFieldsV1()
	if role := c.text("role"); role != "" {
		n.Roles = []string{role}
	}
	user, err := c.create(&n, denied)
	if err == nil {
		wire.WriteJSON(c.w, http.StatusCreated, c.entityV1(&user, users.ContextView))
	}
	return err
}

func updateUserV1(c *call) error {
	const denied = "json_user_cannot_edit"
	target, err := c.targetV1(users.CapEditUsers, denied, "Editing another user")
	if err != nil {
		return err
	}
	if err := c.readDataV1(editArgsV1, "password", "role"); err != nil {
		return err
	}
	p := c.patch(&target)
	p.URL, p.Meta = c.optional("URL"), c.ownFieldsV1()
	if role := c.text("role"); role != "" {
		if err := c.need(users.CapPromoteUsers, "json_cannot_edit_roles", "Setting a role"); err != nil {
			return err
		}
		p.Roles = &[]string{role}
	}
	user, err := c.update(&target, &p, denied)
	if err == nil {
		wire.WriteJSON(c.w, http.StatusOK, c.entityV1(&user, users.ContextView))
	}
	return err
}

func deleteUserV1(c *call) error {
	if err := c.need(users.CapDeleteUsers, "json_user_cannot_delete", "Deleting a user"); err != nil {
		return err
	}
	id, err := c.userID()
	if err != nil {
		return err
	}
	if err := checkArgs(c.params, []arg{flagArg("force", "")}); err != nil {
		return err
	}
	badHeir := refuse(http.StatusBadRequest, "json_user_invalid_reassign", "reassign must be the ID of another user.")
	heir, ok := c.heir()
	if !ok && c.text("reassign") != "null" { // a query has no other way to write null
		return badHeir
	}
	force := c.flag("force")
	if _, err := c.remove(id, users.DeleteOptions{Force: force, ReassignTo: heir}, badHeir); err != nil {
		return err
	}
	if force {
		wire.WriteJSON(c.w, http.StatusOK, object{{"message", "The user is deleted for good."}})
	} else {
		wire.WriteJSON(c.w, http.StatusAccepted, object{{"message", "The user is in the trash."}})
	}
	return nil
}
