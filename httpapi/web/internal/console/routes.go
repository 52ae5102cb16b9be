// Package console serves the pages on which staff manage users.
package console

import (
	"slices"
	"strings"

	"github.com/userkit/userkit/httpapi/web/internal/ui"
	"github.com/userkit/userkit/httpapi/web/internal/userform"
	"github.com/userkit/userkit/i18n"
	"github.com/userkit/userkit/users"
)

const trashSection = "/admin/users?status=trashed"

// Section returns the console. Every page of it requires users.CapListUsers.
func Section(config users.Config) ui.Section {
	create, edit, remove := []string{users.CapCreateUsers}, []string{users.CapEditUsers}, []string{users.CapDeleteUsers}
	routes := []ui.Route{
		{Pattern: "/admin", Serve: overview},
		{Pattern: "/admin/users", Serve: listUsers},
		{Pattern: "/admin/users/new", Serve: newUser, Capabilities: create},
		{Pattern: "/admin/users/{id}", Serve: aboutUser(editUser), MaxUpload: userform.MaxAvatarBody},
		{Pattern: "/admin/users/{id}/access", Serve: aboutUser(userAccess)},
		{Pattern: "/admin/users/{id}/events", Serve: aboutUser(userEvents)},
		{Pattern: "/admin/users/{id}/trash", Serve: aboutUser(trashUser), Capabilities: remove},
		{Pattern: "/admin/users/{id}/erase", Serve: aboutUser(eraseUser), Capabilities: remove},
		{Pattern: "/admin/users/{id}/suspend", Serve: aboutUser(suspendUser)},
		{Pattern: "/admin/users/{id}/impersonate", Serve: aboutUser(impersonateUser), Disabled: !config.Impersonation},
		{Pattern: "/admin/users/{id}/data", Serve: aboutUser(downloadUserData)},
		{Pattern: "/admin/invite", Serve: inviteAll, Capabilities: edit, Disabled: config.Mailer == nil},
		{Pattern: "/admin/bulk", Serve: actOnMany},
		{Pattern: "/admin/import", Serve: importUsers, Capabilities: create, MaxUpload: maxImportBody},
		{Pattern: "/admin/outbox", Serve: outbox, Capabilities: edit, Disabled: config.Mailer == nil},
		{Pattern: "/admin/about-export", Serve: describeExport},
		{Pattern: "/admin/export", Serve: exportUsers},
		{Pattern: "/admin/end-sessions", Serve: endAllSessions},
		{Pattern: "/admin/events", Serve: auditLog},
	}
	for i := range routes {
		routes[i].Capabilities = append([]string{users.CapListUsers}, routes[i].Capabilities...)
	}
	return ui.Section{Routes: routes, Menu: menu, Flashes: flashes, Language: language}
}

// language shows the console in English unless the host has translated it, since the
// built-in translations cover only the account pages.
func language(v *ui.Visit) *i18n.Language {
	if v.Lang.Has(ui.Msg("Audit log")) {
		return v.Lang
	}
	for _, offered := range v.Languages() {
		if base, _, _ := strings.Cut(offered.Tag(), "-"); base == "en" {
			return offered // it has the host's own wording
		}
	}
	return i18n.English()
}

func menu(v *ui.Visit) ui.Menu {
	items := []ui.Link{
		{Label: v.T("Overview"), URL: "/admin", Icon: "chart"},
		{Label: v.T("Users"), URL: "/admin/users", Icon: "people"},
		{Label: v.T("Import"), URL: "/admin/import", Icon: "upload"},
		{Label: v.T("Outbox"), URL: "/admin/outbox", Icon: "mail"},
		{Label: v.T("Trash"), URL: trashSection, Icon: "trash"},
		{Label: v.T("Audit log"), URL: "/admin/events", Icon: "clock"},
	}
	return ui.Menu{Title: v.T("Console"), Items: slices.DeleteFunc(items, func(item ui.Link) bool { return !v.MayOpen(item.URL) })}
}
