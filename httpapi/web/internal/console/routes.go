// Package console serves the pages on which staff manage users.
package console

import (
	"slices"

	"github.com/userkit/userkit/httpapi/web/internal/ui"
	"github.com/userkit/userkit/httpapi/web/internal/userform"
	"github.com/userkit/userkit/users"
)

const trashSection = "/admin/users?status=trashed"

// Section returns the console. Every page of it requires users.CapListUsers.
func Section() ui.Section {
	create, remove := []string{users.CapCreateUsers}, []string{users.CapDeleteUsers}
	routes := []ui.Route{
		{Pattern: "/admin", Serve: (*ui.Visit).RedirectHome},
		{Pattern: "/admin/users", Serve: listUsers},
		{Pattern: "/admin/users/new", Serve: newUser, Capabilities: create},
		{Pattern: "/admin/users/{id}", Serve: aboutUser(editUser), MaxUpload: userform.MaxAvatarBody},
		{Pattern: "/admin/users/{id}/access", Serve: aboutUser(userAccess)},
		{Pattern: "/admin/users/{id}/events", Serve: aboutUser(userEvents)},
		{Pattern: "/admin/users/{id}/trash", Serve: aboutUser(trashUser), Capabilities: remove},
		{Pattern: "/admin/users/{id}/erase", Serve: aboutUser(eraseUser), Capabilities: remove},
		{Pattern: "/admin/import", Serve: importUsers, Capabilities: create, MaxUpload: maxImportBody},
		{Pattern: "/admin/export", Serve: exportUsers},
		{Pattern: "/admin/events", Serve: auditLog},
	}
	for i := range routes {
		routes[i].Capabilities = append([]string{users.CapListUsers}, routes[i].Capabilities...)
	}
	return ui.Section{Routes: routes, Menu: menu}
}

func menu(v *ui.Visit) ui.Menu {
	items := []ui.Link{
		{Label: "Users", URL: "/admin/users", Icon: "people"},
		{Label: "Import", URL: "/admin/import", Icon: "upload"},
		{Label: "Trash", URL: trashSection, Icon: "trash"},
		{Label: "Audit log", URL: "/admin/events", Icon: "clock"},
	}
	return ui.Menu{Title: "Console", Items: slices.DeleteFunc(items, func(item ui.Link) bool { return !v.MayOpen(item.URL) })}
}
