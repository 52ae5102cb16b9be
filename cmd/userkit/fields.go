package main

import "github.com/userkit/userkit/users"

// readField reads one [[fields]] of the configuration file.
func (c *configFile) readField(e entry) error {
	var field users.ProfileField
	err := e.readTable(map[string]reader{
		"key":   into(&field.Key, entry.text),
		"label": into(&field.Label, entry.text),
		"type": oneOf(&field.Type,
			users.TypeText, users.TypeNumber, users.TypeBoolean, users.TypeChoice, users.TypeDate, users.TypeURL, users.TypeConsent),
		"required":   into(&field.Required, entry.boolean),
		"choices":    into(&field.Choices, entry.list),
		"max_length": into(&field.MaxLength, entry.integer),
		"seen_by":    oneOf(&field.SeenBy, users.AudienceOwner, users.AudiencePublic, users.AudienceStaff),
		"set_by":     oneOf(&field.SetBy, users.AudienceOwner, users.AudienceStaff),
		"sign_up":    into(&field.SignUp, entry.boolean),
		"indexed":    into(&field.Indexed, entry.boolean),
		"unique":     into(&field.Unique, entry.boolean),
		"link":       into(&field.Link, entry.text),
	})
	if err != nil {
		return err
	}
	// With the earlier fields, which are known to be good, a repeated key is found too.
	fields := append(c.fields, field) //nolint:gocritic // c.fields gains the field only if it is good
	if err := tryConfig(e, users.Config{ProfileFields: fields}); err != nil {
		return err
	}
	c.fields = fields
	return nil
}
