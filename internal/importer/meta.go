package importer

import (
	"bytes"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/userkit/userkit/internal/table"
	"github.com/userkit/userkit/users"
)

const metaPrefix = "meta."

// metaColumn returns the column meta.KEY.
func (r *reader) metaColumn(key string) column {
	c := column{field: &metaKeyField, name: metaPrefix + key}
	for i := range r.config.ProfileFields {
		if own := &r.config.ProfileFields[i]; own.Key == key {
			c.own = own
		}
	}
	return c
}

// ownColumn takes a squeezed title. The column has no field unless that is the key or
// the label of one of the host's fields.
func (r *reader) ownColumn(title string) column {
	for _, own := range r.config.ProfileFields {
		if title != "" && (title == squeeze(own.Key) || title == squeeze(own.Label)) {
			c := r.metaColumn(own.Key)
			c.rank = 1 // after meta.KEY
			return c
		}
	}
	return column{}
}

var metaKeyField = field{name: "meta", read: func(c cell, d *draft) error {
	if c.exported {
		d.metaCells = append(d.metaCells, c)
		return nil
	}
	return c.readMetaKey(d)
}}

func (c cell) metaKey() string { return strings.TrimPrefix(c.column.name, metaPrefix) }

func (c cell) readMetaKey(d *draft) error {
	own := c.column.own
	if own == nil || c.isStructure() {
		c.keep(d, c.metaKey())
		return nil
	}
	text, err := c.inFormOf(own)
	if err == nil {
		d.setMeta(own.Key, own.Parse(text))
	}
	return err
}

// inFormOf rewrites the cell as a form would send it for one of the host's fields.
func (c cell) inFormOf(own *users.ProfileField) (string, error) {
	switch own.Type {
	case users.TypeBoolean:
		flag, err := parseFlag(c.text)
		return strconv.FormatBool(flag), err
	case users.TypeDate:
		day, err := parseDate(c)
		if day.IsZero() {
			return "", err
		}
		return day.Format(time.DateOnly), err
	case users.TypeConsent:
		if given, err := parseFlag(c.text); err == nil {
			return strconv.FormatBool(given), nil
		}
		at, err := parseDate(c)
		if at.IsZero() {
			return "", err
		}
		return at.UTC().Format(time.RFC3339), err
	case users.TypeChoice:
		for _, choice := range own.Choices {
			if strings.EqualFold(choice, c.text) && !slices.Contains(own.Choices, c.text) {
				return choice, nil
			}
		}
	}
	return c.text, nil
}

// keep stores a cell in meta. Text stays a string, so that the postcodes 01234
// and 12345 don't end up with two types.
func (c cell) keep(d *draft, key string) {
	value := json.RawMessage(c.text)
	if !c.isJSON {
		value, _ = json.Marshal(c.text) // of a string
	}
	d.setMeta(key, value)
}

func (d *draft) setMeta(key string, value json.RawMessage) {
	if d.User.Meta == nil {
		d.User.Meta = users.Meta{}
	}
	d.User.Meta[key], d.Given = value, d.Given|users.FieldMeta
}

// settleExportedMeta takes an own field from the column "meta", which has its exact
// value, unless somebody has edited the field's own column.
func (d *draft) settleExportedMeta() {
	for _, c := range d.metaCells {
		switch exact := (users.ProfileField{}).Format(d.User.Meta[c.metaKey()]); {
		case c.text == "" && (table.Trim(exact) != "" || d.User.Meta[c.metaKey()] == nil):
			d.setMeta(c.metaKey(), json.RawMessage("null")) // which removes the key in an update
		case lineBreaks.Replace(table.Trim(exact)) == c.text:
		default:
			if err := c.readMetaKey(d); err != nil {
				d.addFault(c, c.column.name, err.Error())
			}
		}
	}
}

func readMeta(c cell, d *draft) error {
	var meta users.Meta
	if err := json.Unmarshal([]byte(c.text), &meta); err != nil || meta == nil {
		return errors.New(`must be a JSON object such as {"plan":"pro"}; for plain text, name the column meta.KEY`)
	}
	maps.Copy(meta, d.User.Meta) // from columns of their own
	d.User.Meta = meta
	return nil
}

func writeMeta(u *users.User) string {
	if len(u.Meta) == 0 {
		return ""
	}
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(u.Meta) // the service stores only valid JSON
	return strings.TrimSuffix(text.String(), "\n")
}
