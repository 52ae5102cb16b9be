package importer

import (
	"cmp"
	"encoding/base32"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/userkit/userkit/internal/table"
	"github.com/userkit/userkit/users"
)

// A keycloakCredential has its parts in two strings of JSON. Before Keycloak 8
// they stood in the credential itself, so all three decode into this.
type keycloakCredential struct {
	Type                       string
	SecretData, CredentialData string

	Value, HashedSaltedValue, Salt string
	Algorithm                      string
	HashIterations                 int
	AdditionalParameters           map[string][]string

	SubType, SecretEncoding string
	Digits, Period          int
}

var errKeycloakCredentials = errors.New("must be a list of credentials as Keycloak exports them")

var keycloakCredentials = field{name: "password_hash", shared: true, read: func(c cell, d *draft) error {
	var list []keycloakCredential
	if json.Unmarshal([]byte(c.text), &list) != nil {
		return errKeycloakCredentials
	}
	for _, k := range list {
		for _, part := range []string{k.SecretData, k.CredentialData} {
			if part != "" && json.Unmarshal([]byte(part), &k) != nil {
				return errKeycloakCredentials
			}
		}
		k.Type = strings.ToLower(strings.TrimSpace(k.Type))
		secret := cmp.Or(k.HashedSaltedValue, k.Value)
		switch {
		case k.Type == "password-history":
		case secret == "" && k.Type == "password":
			c.tally("has a password without its hash, as Keycloak's API gives it; export the realm with kc.sh to get them")
		case k.Type == "password" && k.Algorithm == "" && k.SecretData == "" && k.HashedSaltedValue == "": // a realm that was written to be imported
			d.Password = users.Secret(secret)
		case k.Type == "password":
			d.hash, d.hash.text = c, k.hash(secret)
		case secret != "" && d.TOTP == "" && (k.Type == "totp" || k.Type == "otp" && k.SubType != "hotp"):
			d.TOTP = k.totpURI(secret)
		default:
			c.tally("has a second factor or passkey of the type " + table.Quote(k.Type) + ", which was left out; those users must set it up again")
		}
	}
	return nil
}}

// hash writes the parts as one string in the PHC format.
func (k *keycloakCredential) hash(value string) string {
	salt, key := strings.TrimRight(k.Salt, "="), strings.TrimRight(value, "=")
	parameter := func(name, usual string) string { return append(k.AdditionalParameters[name], usual)[0] }
	switch {
	case k.Algorithm == "argon2":
		version := map[string]string{"1.3": "19", "1.0": "16"}[parameter("version", "1.3")]
		return fmt.Sprintf("$argon2%s$v=%s$m=%s,t=%d,p=%s$%s$%s",
			parameter("type", "id"), version, parameter("memory", "7168"), k.HashIterations, parameter("parallelism", "1"), salt, key)
	case strings.HasPrefix(value, "$"): // from a plug-in such as that for bcrypt
		return value
	}
	return fmt.Sprintf("$%s$i=%d$%s$%s", k.Algorithm, k.HashIterations, salt, key)
}

// totpURI encodes the seed, which Keycloak keeps as raw text unless it says otherwise.
func (k *keycloakCredential) totpURI(seed string) users.Secret {
	if !strings.EqualFold(k.SecretEncoding, "base32") {
		seed = base32.StdEncoding.EncodeToString([]byte(seed))
	}
	return users.Secret("otpauth://totp/imported?" + url.Values{
		"secret":    {strings.TrimRight(seed, "=")},
		"algorithm": {strings.TrimPrefix(cmp.Or(k.Algorithm, "SHA1"), "Hmac")},
		"digits":    {strconv.Itoa(cmp.Or(k.Digits, 6))},
		"period":    {strconv.Itoa(cmp.Or(k.Period, 30))},
	}.Encode())
}

var keycloakClientRoles = field{name: "admin", shared: true, partial: true, read: func(c cell, d *draft) error {
	var byClient map[string][]string
	if json.Unmarshal([]byte(c.text), &byClient) != nil {
		return errors.New("must be an object with the roles of each client")
	}
	d.isAdmin = d.isAdmin || slices.Contains(byClient["realm-management"], "realm-admin")
	return nil
}}

// finishKeycloak turns the path of a group into its name.
func finishKeycloak(_ *reader, d *draft) {
	for i, path := range d.User.Groups {
		d.User.Groups[i] = strings.TrimPrefix(path, "/")
	}
}
