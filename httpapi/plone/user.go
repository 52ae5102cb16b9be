package plone

import (
	"cmp"
	"errors"
	"net/http"
	"net/url"
	"regexp"
	"slices"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

// everyone is the group that all users are in. It is not stored.
const everyone = "AuthenticatedUsers"

type userJSON struct {
	URL         string     `json:"@id"`
	Description *string    `json:"description"`
	Email       *string    `json:"email"`
	FullName    *string    `json:"fullname"`
	Groups      groupsJSON `json:"groups"`
	HomePage    *string    `json:"home_page"`
	ID          string     `json:"id"`
	Location    *string    `json:"location"`
	Portrait    *string    `json:"portrait"`
	Roles       []string   `json:"roles"`
	Username    string     `json:"username"`
}

type groupsJSON struct {
	URL   string      `json:"@id"`
	Items []groupJSON `json:"items"`
	Total int         `json:"items_total"`
}

type groupJSON struct {
	ID    string `json:"id"`
	Title string `json:"title"`
}

func idOf(u *users.User) string { return cmp.Or(u.ExternalID, u.Username) }

func (c *call) urlOf(u *users.User) string { return c.root + "/@users/" + url.PathEscape(idOf(u)) }

func groupsOf(u *users.User) []string {
	groups := append([]string{everyone}, u.Groups...)
	slices.Sort(groups)
	return slices.Compact(groups)
}

func (c *call) render(p users.Profile) userJSON {
	id := idOf(&p.User)
	user := userJSON{
		URL: c.urlOf(&p.User), ID: id, Username: p.Username,
		Email: orNull(p.Email), FullName: orNull(p.Name), Description: orNull(p.Description),
		HomePage: orNull(p.URL), Location: orNull(p.Location),
		Roles: append([]string{}, p.Roles...), Groups: groupsJSON{URL: c.root + c.path},
	}
	if query := c.r.URL.RawQuery; query != "" {
		user.Groups.URL += "?" + query
	}
	for _, group := range groupsOf(&p.User) {
		user.Groups.Items = append(user.Groups.Items, groupJSON{group, group})
	}
	user.Groups.Total = len(user.Groups.Items)
	if p.Avatar != "" {
		user.Portrait = new(c.root + "/@portrait/" + portraitName(id))
	}
	return user
}

func orNull(text string) *string {
	if text == "" {
		return nil
	}
	return &text
}

// find returns the user with an id. Plone has no public view of a user, so
// whoever can't list users finds only themselves, and gets ErrForbidden for every
// other id.
func (c *call) find(actor users.Actor, id string) (users.Profile, error) {
	get := func(ref users.Ref) (users.Profile, error) {
		return c.Service.Get(c.r.Context(), actor, ref, users.ContextEdit)
	}
	if !actor.Can(users.CapListUsers) {
		if actor.IsAnonymous() || id != idOf(new(actor.User())) {
			return users.Profile{}, &users.Error{Kind: users.ErrForbidden, Message: "only administrators have access to other users"}
		}
		return get(users.ByID(actor.ID()))
	}
	user, err := get(users.ByExternalID(id))
	if errors.Is(err, users.ErrNotFound) {
		user, err = get(users.ByLogin(id))
	}
	if errors.Is(err, users.ErrNotFound) || err == nil && idOf(&user.User) != id {
		return users.Profile{}, errNoUser()
	}
	return user, err
}

func (c *call) read() error {
	user, err := c.find(c.actor, c.id)
	if errors.Is(err, users.ErrForbidden) {
		return errUnauthorized()
	}
	if err != nil {
		return err
	}
	wire.WriteJSON(c.w, http.StatusOK, c.renderWithProperties(user))
	return nil
}

var namePattern = regexp.MustCompile(`^[\pL\pM\pN_.@+-]{3,}$`)

const nameRule = "must be 3 or more letters, digits and the signs _ . - @ +"

type roleJSON struct {
	URL   string `json:"@id"`
	Type  string `json:"@type"`
	ID    string `json:"id"`
	Title string `json:"title"`
}

func (c *call) roles() error {
	roles, err := c.Service.Roles(c.r.Context(), c.actor)
	if err != nil {
		return err
	}
	list := make([]roleJSON, len(roles))
	for i, role := range roles {
		list[i] = roleJSON{URL: c.root + "/@roles/" + url.PathEscape(role.Name), Type: "role", ID: role.Name, Title: role.Name}
	}
	wire.WriteJSON(c.w, http.StatusOK, list)
	return nil
}
