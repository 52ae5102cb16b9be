package importer

import (
	"cmp"
	"encoding/json"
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
	if readEmailObjects(c, d) {
		return nil
	}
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

// readEmailObjects reads a list of addresses with their standing, as SCIM, Meteor and
// Clerk's API write it. It reports whether the cell is one.
func readEmailObjects(c cell, d *draft) bool {
	var list []struct {
		Value, Address, Email string
		EmailAddress          string `json:"email_address"`
		Primary, Verified     bool
		Verification          struct{ Status string }
	}
	if c.text[0] != '[' || json.Unmarshal([]byte(c.text), &list) != nil {
		return false
	}
	for _, item := range list {
		address := cmp.Or(item.EmailAddress, item.Email, item.Address, item.Value)
		if address == "" {
			continue
		}
		if item.Primary {
			d.primaryEmail = address
		}
		if item.Verified || item.Verification.Status == "verified" {
			d.verifiedEmails = append(d.verifiedEmails, address)
		}
		d.spareEmails = append(d.spareEmails, address)
	}
	return true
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
		u.Email, d.Given = cmp.Or(d.primaryEmail, slices.Concat(d.verifiedEmails, d.spareEmails)[0]), d.Given|users.FieldEmail
	}
	if slices.ContainsFunc(d.verifiedEmails, func(address string) bool { return strings.EqualFold(address, u.Email) }) {
		u.EmailVerified, d.Given = true, d.Given|users.FieldEmailVerified
	}
}
