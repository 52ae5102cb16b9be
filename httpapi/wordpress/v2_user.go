package wordpress

import (
	"net/http"
	"slices"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

var (
	profileArgs = slices.Concat(nameArgs, []arg{
		textArg("url", "The user's website."),
		textArg("locale", "The user's language, such as en_US."),
		listArg("roles", "All of the user's roles.", typeString),
		{name: "meta", Description: "Values to set; null removes one.", Type: typeObject},
	})

	createArgs = slices.Concat([]arg{
		neededToCreate(usernameArg.ruledBy(usernameProblem)),
		neededToCreate(emailArg.ruledBy(emailProblem)),
		neededToCreate(passwordArg.ruledBy(blankProblem)),
	}, profileArgs)

	// See checkLogins for the username and an empty email.
	updateArgs = slices.Concat([]arg{
		usernameArg,
		emailArg.ruledBy(func(email string) string { return unless(email == "", emailProblem(email)) }),
		passwordArg.ruledBy(blankProblem),
	}, profileArgs)

	forceArg    = flagArg("force", "Must be true, since there is no trash here.")
	reassignArg = numberArg("reassign", "Who gets the user's content; 0 or false for nobody.", 0).required()

	// deleteUser reports a bad reassign as a missing one.
	deleteArgs = []arg{forceArg.required(), reassignArg.checkedBy(func(wire.Value) string { return "" })}
)

func neededToCreate(a arg) arg {
	a.lackIsInvalid = true
	return a.required()
}

func getUser(c *call) error {
	user, err := c.target()
	if err != nil {
		return err
	}
	if c.context() == users.ContextEdit && (!c.isOrCan(user.ID, users.CapEditUsers) || !user.Shown.Has(privateFields)) {
		return c.deny("rest_forbidden_context", "You may not read this user in the edit context.")
	}
	switch visible, err := c.mayView(&user); {
	case err != nil:
		return err
	case !visible:
		return c.deny("rest_user_cannot_view", "You may not see this user.")
	}
	return c.reply(http.StatusOK, c.entity(&user, c.context()))
}

// mayView hides unpublished authors, whom the Service shows to their peers. A public
// profile doesn't say whether its user is published, so it asks with a filtered list.
func (c *call) mayView(user *users.Profile) (bool, error) {
	if user.Shown == 0 || user.ID == c.actor.ID() || c.actor.IsAnonymous() || !c.confinedToPublished() {
		return user.Shown != 0, nil
	}
	page, err := c.site.Service.List(c.ctx(), c.actor, users.Query{Include: []int64{user.ID}, Published: new(true), SkipTotal: true})
	return len(page.Items) > 0, err
}

func createUser(c *call) error {
	const denied = "rest_cannot_create_user"
	if err := c.need(users.CapCreateUsers, denied, "Creating a user"); err != nil {
		return err
	}
	if !isNothing(c.params, "id") {
		return refuse(http.StatusBadRequest, "rest_user_exists", "A new user can't have an id.")
	}
	n := c.newUser()
	n.URL, n.Locale = c.text("url"), c.text("locale")
	n.Meta, _ = c.params["meta"].Meta(c.site.Config.ProfileFields...)
	if isGiven(c.params, "roles") {
		n.Roles = c.list("roles")
	}
	user, err := c.create(&n, denied)
	if err != nil {
		return err
	}
	return c.reply(http.StatusCreated, c.entity(&user, users.ContextEdit))
}

// targetOfWrite is target, except that WordPress 6 takes an anonymous /me for an
// unknown user.
func (c *call) targetOfWrite() (users.Profile, error) {
	if c.isWP6 && c.actor.IsAnonymous() && len(c.variables) == 0 {
		return users.Profile{}, c.unknownUser()
	}
	return c.target()
}

func updateUser(c *call) error {
	target, notFound := c.targetOfWrite()
	if err := c.checkLogins(&target); err != nil {
		return err
	}
	if notFound != nil {
		return notFound
	}
	if err := c.mayUpdate(&target); err != nil {
		return err
	}
	if username := c.text("username"); username != "" && username != target.Username {
		return refuse(http.StatusBadRequest, "rest_user_invalid_argument", "A username can't be changed.")
	}
	p := c.patch(&target)
	p.URL, p.Locale = c.optional("url"), c.optional("locale")
	p.Meta, _ = c.params["meta"].Meta(c.site.Config.ProfileFields...)
	for key, value := range p.Meta {
		p.Meta[key] = replacing(target.Meta[key], value)
	}
	if isGiven(c.params, "roles") {
		p.Roles = new(c.list("roles"))
	}
	user, err := c.update(&target, &p, "rest_cannot_edit")
	if err != nil {
		return err
	}
	return c.reply(http.StatusOK, c.entity(&user, users.ContextEdit))
}

// checkLogins applies WordPress's rules to the username and the email only if they change.
// A stored user may break those rules, with a username in another script or with no email.
func (c *call) checkLogins(target *users.Profile) error {
	var changed []arg
	if !target.Shown.Has(users.FieldUsername) || c.text("username") != target.Username {
		changed = append(changed, usernameArg.ruledBy(usernameProblem))
	}
	if !target.Shown.Has(users.FieldEmail) || c.text("email") != target.Email {
		changed = append(changed, emailArg.ruledBy(emailProblem))
	}
	return checkArgs(c.params, changed)
}

func (c *call) mayUpdate(target *users.Profile) error {
	if len(c.list("roles")) > 0 {
		// That is enough for the roles alone, and the Service guards the rest.
		return c.need(users.CapPromoteUsers, "rest_cannot_edit_roles", "Setting roles")
	}
	if target.ID == c.actor.ID() {
		return nil
	}
	return c.need(users.CapEditUsers, "rest_cannot_edit", "Editing another user")
}

func deleteUser(c *call) error {
	badHeir := missingParams("must be the ID of another user, or false", "reassign")
	noTrash := missingParams("must be true", "force")
	if c.isWP6 {
		badHeir = refuse(http.StatusBadRequest, "rest_user_invalid_reassign", "reassign must be the ID of another user, or false.")
		noTrash = refuse(http.StatusNotImplemented, "rest_trash_not_supported", "Users can't be put in the trash here. Send force=true to delete.")
	}
	heir, ok := c.heir()
	if !ok {
		return badHeir
	}
	target, err := c.targetOfWrite()
	if err != nil {
		return err
	}
	if err := c.need(users.CapDeleteUsers, "rest_user_cannot_delete", "Deleting a user"); err != nil {
		return err
	}
	if !c.flag("force") {
		return noTrash
	}
	previous, err := c.remove(target.ID, users.DeleteOptions{Force: true, ReassignTo: heir}, badHeir)
	if err != nil {
		return err
	}
	shown := c.entity(&previous, users.ContextView)
	if c.isWP6 {
		shown = slices.DeleteFunc(c.entity(&previous, users.ContextEdit), func(m member) bool { return m.key == "_links" })
	}
	return c.reply(http.StatusOK, object{{"deleted", true}, {"previous", shown}})
}
