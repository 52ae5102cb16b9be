package importer

import (
	"slices"
	"strings"

	"github.com/userkit/userkit/users"
)

func readVerifiedEmails(c cell, d *draft) error {
	d.verifiedEmails = append(d.verifiedEmails, parseList(c)...)
	return nil
}

// readOtherEmails also reads Microsoft's proxy addresses, which have a "+" or a
// ";" between them, and of which the one after "SMTP:" in capitals is the main one.
func readOtherEmails(c cell, d *draft) error {
	for _, address := range parseList(c) {
		if _, main, found := strings.Cut(address, "SMTP:"); found {
			local, rest, _ := strings.Cut(main, "@")
			domain, _, _ := strings.Cut(rest, "+")
			d.spareEmails = slices.Insert(d.spareEmails, 0, local+"@"+domain)
		} else if strings.Contains(address, "@") && !strings.Contains(address, ":") {
			d.spareEmails = append(d.spareEmails, address)
		}
	}
	return nil
}

// offerPrincipalName takes Microsoft's login as an address. A guest's, which has
// #EXT# in it, is none.
func (d *draft) offerPrincipalName(name string) {
	if strings.Contains(name, "@") && !strings.Contains(strings.ToUpper(name), "#EXT#") {
		d.spareEmails = append(d.spareEmails, name)
	}
}

// settleEmail finds an address for a row that has none under "email".
func (r *reader) settleEmail(d *draft) {
	u := &d.User
	if d.deleted && !strings.Contains(u.Email, "@") { // Moodle and Supabase overwrite it with a digest
		u.Email = ""
	}
	if u.Email == "" && len(d.verifiedEmails)+len(d.spareEmails) > 0 {
		u.Email, d.Given = slices.Concat(d.verifiedEmails, d.spareEmails)[0], d.Given|users.FieldEmail
	}
	if slices.ContainsFunc(d.verifiedEmails, func(address string) bool { return strings.EqualFold(address, u.Email) }) {
		u.EmailVerified, d.Given = true, d.Given|users.FieldEmailVerified
	}
}
