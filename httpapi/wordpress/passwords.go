package wordpress

import (
	"errors"
	"net/http"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/userkit/userkit/users"
)

var (
	passwordNameArg = textArg("name", "What the application password is for.").ruledBy(blankProblem)
	newPasswordArgs = []arg{
		passwordNameArg.required(),
		textArg("app_id", "A UUID that stands for the application.").ruledBy(func(id string) string {
			return unless(id == "" || len(id) == 36 && uuid.Validate(id) == nil, "must be a UUID")
		}),
	}
)

// A keyring is one user's application passwords, which are their API keys.
type keyring struct {
	*call
	owner  users.Ref
	keys   []users.Key
	denied string // the endpoint's code for a lack of permission
}

func (c *call) keyring(denied string) (*keyring, error) {
	owner, err := c.target()
	if err != nil {
		return nil, err
	}
	k := &keyring{call: c, owner: users.ByID(owner.ID), denied: denied}
	k.keys, err = c.site.Service.Keys(c.ctx(), c.actor, k.owner)
	return k, c.translate(err, denied)
}

// keyInPath returns the application password that the path names, with its keyring.
func (c *call) keyInPath(denied string) (*keyring, users.Key, error) {
	k, err := c.keyring(denied)
	if err != nil {
		return nil, users.Key{}, err
	}
	key, found := k.find(c.variables[1])
	if !found {
		return nil, key, unknownPassword()
	}
	return k, key, nil
}

func (k *keyring) find(id string) (users.Key, bool) {
	for _, key := range k.keys {
		if key.ID.String() == id {
			return key, true
		}
	}
	return users.Key{}, false
}

func unknownPassword() error {
	return refuse(http.StatusNotFound, "rest_application_password_not_found", "The user has no such application password.")
}

// translateChange is translate for a key that may have been revoked meanwhile.
func (k *keyring) translateChange(err error) error {
	if errors.Is(err, users.ErrNotFound) {
		return unknownPassword()
	}
	return k.translate(err, k.denied)
}

func (k *keyring) url(key *users.Key) string {
	return k.userURL(k.owner.ID) + "/application-passwords/" + key.ID.String()
}

func (k *keyring) fields(key *users.Key, shape users.Context) object {
	o := object{{"uuid", key.ID}, {"app_id", key.App}, {"name", key.Name}}
	if shape == users.ContextEmbed {
		return o
	}
	usedAt, client := key.LastUsedAt, key.Client
	if key.ID == k.actor.KeyID() && usedAt.IsZero() { // this use is still being written
		usedAt, client = k.site.Config.Now().UTC(), k.actor.Client()
	}
	var lastUsed, lastIP *string
	if !usedAt.IsZero() {
		lastUsed = new(usedAt.Format(timestamp))
	}
	if client.Addr.IsValid() {
		lastIP = new(client.Addr.String())
	}
	return append(o, member{"created", key.CreatedAt.Format(timestamp)}, member{"last_used", lastUsed}, member{"last_ip", lastIP})
}

func (k *keyring) render(key *users.Key, shape users.Context) object {
	return append(k.fields(key, shape), member{"_links", object{{"self", link(k.url(key))}}})
}

func listPasswords(c *call) error {
	k, err := c.keyring("rest_cannot_list_application_passwords")
	if err != nil {
		return err
	}
	items := make([]object, len(k.keys))
	for i := range k.keys {
		items[i] = k.render(&k.keys[i], c.context())
	}
	return c.replyList(items)
}

func createPassword(c *call) error {
	k, err := c.keyring("rest_cannot_create_application_passwords")
	if err != nil {
		return err
	}
	name := strings.TrimSpace(c.text("name"))
	if slices.ContainsFunc(k.keys, func(key users.Key) bool { return strings.EqualFold(key.Name, name) }) {
		return refuse(http.StatusConflict, "application_password_duplicate_name", "The user has an application password of this name.")
	}
	created, err := c.site.Service.CreateKey(c.ctx(), c.actor, k.owner, users.NewKey{Name: name, App: c.text("app_id")})
	if err != nil {
		return c.translate(err, k.denied)
	}
	c.w.Header().Set("Location", k.url(&created.Key))
	c.w.Header().Set("Cache-Control", "no-store")
	return c.reply(http.StatusCreated, append(k.render(&created.Key, users.ContextEdit), member{"password", string(created.Token)}))
}

func deletePasswords(c *call) error {
	k, err := c.keyring("rest_cannot_delete_application_passwords")
	if err != nil {
		return err
	}
	count, err := c.site.Service.RevokeKeys(c.ctx(), c.actor, k.owner)
	if err != nil {
		return c.translate(err, k.denied)
	}
	return c.reply(http.StatusOK, object{{"deleted", true}, {"count", count}})
}

func introspectPassword(c *call) error {
	k, err := c.keyring("rest_cannot_introspect_app_password_for_non_authenticated_user")
	if err != nil {
		return err
	}
	if k.owner.ID != c.actor.ID() {
		return c.deny(k.denied, "Only its owner introspects an application password.")
	}
	key, found := k.find(c.actor.KeyID().String())
	if !found {
		return refuse(http.StatusNotFound, "rest_no_authenticated_app_password", "No application password signed this request.")
	}
	return c.reply(http.StatusOK, k.render(&key, c.context()))
}

func getPassword(c *call) error {
	k, key, err := c.keyInPath("rest_cannot_read_application_password")
	if err != nil {
		return err
	}
	return c.reply(http.StatusOK, k.render(&key, c.context()))
}

func renamePassword(c *call) error {
	k, key, err := c.keyInPath("rest_cannot_edit_application_password")
	if err != nil {
		return err
	}
	if isGiven(c.params, "name") {
		key, err = c.site.Service.UpdateKey(c.ctx(), c.actor, k.owner, key.ID, users.KeyPatch{Name: c.optional("name")})
		if err != nil {
			return k.translateChange(err)
		}
	}
	return c.reply(http.StatusOK, k.render(&key, users.ContextEdit))
}

func deletePassword(c *call) error {
	k, key, err := c.keyInPath("rest_cannot_delete_application_password")
	if err != nil {
		return err
	}
	if err := c.site.Service.RevokeKey(c.ctx(), c.actor, k.owner, key.ID); err != nil {
		return k.translateChange(err)
	}
	return c.reply(http.StatusOK, object{{"deleted", true}, {"previous", k.fields(&key, users.ContextEdit)}})
}
