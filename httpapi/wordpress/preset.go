package wordpress

import (
	"slices"
	"strings"

	"github.com/userkit/userkit/users"
)

// The capabilities behind who=authors.
const (
	capEditPosts = "edit_posts" // may ask for the authors
	capAuthor    = "level_1"    // is one
)

// Each of WordPress's roles adds these capabilities to the role before it.
var roleLadder = []struct{ role, adds string }{
	{"subscriber", "level_0 read"},
	{"contributor", "level_1 edit_posts delete_posts"},
	{"author", "level_2 publish_posts upload_files edit_published_posts delete_published_posts"},
	{"editor", `level_3 level_4 level_5 level_6 level_7
		edit_others_posts delete_others_posts read_private_posts edit_private_posts delete_private_posts
		edit_pages publish_pages delete_pages edit_others_pages delete_others_pages edit_published_pages
		delete_published_pages read_private_pages edit_private_pages delete_private_pages
		moderate_comments manage_categories manage_links`},
	{"administrator", `level_8 level_9 level_10
		list_users create_users edit_users delete_users promote_users remove_users manage_options`},
}

// Preset returns a Config that behaves like a WordPress site. Use it as it is, or
// change any field.
//
//   - The roles are subscriber (the default), contributor, author, editor and
//     administrator (the top role).
//   - Anyone can read the public profiles of published users, search them by
//     username, and tell an unknown ID from that of a hidden user.
//   - Users who may edit posts can read the public profiles of all authors.
//   - People can change their own password and email without giving the current
//     password, even when they authenticate with an application password.
func Preset() users.Config {
	roles := make(map[string][]string, len(roleLadder))
	var held []string
	for _, rung := range roleLadder {
		held = slices.Concat(held, strings.Fields(rung.adds))
		roles[rung.role] = held
	}
	return users.Config{
		Roles:       roles,
		TopRole:     "administrator",
		DefaultRole: "subscriber",
		Visibility: users.Visibility{
			Cards:          users.CardsPublished,
			Peers:          []users.PeerRule{{Viewer: capEditPosts, Seen: capAuthor}},
			SearchUsername: true,
			RevealUnknown:  true,
		},
		InsecureSkipReauth:            true,
		InsecureKeysChangeCredentials: true,
	}
}
