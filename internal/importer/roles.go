package importer

import (
	"slices"
	"strings"

	"github.com/userkit/userkit/internal/table"
	"github.com/userkit/userkit/users"
)

// adminField says that a user is an administrator in the source system.
var adminField = field{name: "admin", shared: true, read: func(c cell, d *draft) error {
	set, err := parseFlag(c.text)
	d.isAdmin = d.isAdmin || set
	return err
}}

// definedRole returns a role in the spelling of the configuration, if that has it.
func (r *reader) definedRole(role string) (name string, defined bool) {
	if _, exact := r.config.Roles[role]; exact {
		return role, true
	}
	matches := 0
	for candidate := range r.config.Roles {
		if strings.EqualFold(candidate, role) {
			name, matches = candidate, matches+1
		}
	}
	if matches != 1 {
		return role, false
	}
	return name, true
}

// settleRoles turns the source's roles into ours. A user who is left with none
// gets the default role, or in an update keeps what they have.
func (r *reader) settleRoles(d *draft) {
	theirs := d.User.Roles
	ours := theirs[:0]
	for _, role := range theirs {
		if role = r.ourRole(d, role); role != "" {
			ours = append(ours, role)
		}
	}
	switch {
	case d.isAdmin && r.adminRole != "":
		ours = append(ours, r.adminRole)
	case d.isAdmin:
		r.warnings.Tally(d.Line, "the user is an administrator in the old system, and got no role for that; to give one, set the option admin_role")
	}
	if d.User.Roles = slices.Clip(ours); len(ours) > 0 {
		d.Given |= users.FieldRoles
	} else if len(theirs) > 0 {
		d.Given &^= users.FieldRoles
	}
}

// ourRole returns "" for a role that is dropped.
func (r *reader) ourRole(d *draft, theirs string) string {
	lower := strings.ToLower(theirs)
	if ours, mapped := r.mappedRoles[lower]; mapped {
		return ours
	}
	role, defined := r.definedRole(theirs)
	s := r.system
	lenient := r.opts.DropUnknownRoles && s != &unknownSystem && !r.isExport
	switch {
	case s.adminRoles != nil && s.adminRoles.MatchString(lower) && (!s.sameRoles || !defined && lenient):
		d.isAdmin = true
	case defined:
		return role
	case s.emptyRoles != nil && s.emptyRoles.MatchString(lower):
	case lenient:
		r.ofNames.Tally(d.Line, "the role "+table.Quote(theirs)+" is not defined here, and was left out; to give another in its place, set the option role")
	default:
		return role // which the service refuses
	}
	return ""
}
