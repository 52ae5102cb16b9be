package importer

import (
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"hash/maphash"
	"regexp"
	"strings"

	"github.com/userkit/userkit/internal/table"
	"github.com/userkit/userkit/users"
)

// A passwordSurvey sums up the cells under "password".
type passwordSurvey struct {
	shapes [shapeCount]int
	texts  map[uint64]int // how often each of the first texts occurs, by its fingerprint
}

var textSeed = maphash.MakeSeed()

func (s *passwordSurvey) add(text string, found shape) {
	const mostTexts = 10_000
	if s.shapes[found]++; found != textShape {
		return
	}
	if s.texts == nil {
		s.texts = map[uint64]int{}
	}
	if key := maphash.String(textSeed, text); len(s.texts) < mostTexts || s.texts[key] > 0 {
		s.texts[key]++
	}
}

func (s *passwordSurvey) repeats(text string) bool {
	return s.texts[maphash.String(textSeed, text)] > 1
}

func (s *passwordSurvey) hasHashes() bool { return s.shapes[hashShape] > 0 }

// holdsHashes reports whether the column as a whole looks like hashes. It goes by
// the majority, since some hashes look like text by chance.
func (s *passwordSurvey) holdsHashes() bool {
	const enoughShort = 3 // a generated password seldom has the form of a short hash
	long, short := s.shapes[hashShape]+s.shapes[randomShape], s.shapes[shortShape]
	return long+short > s.shapes[textShape] && (long > 0 || short >= enoughShort)
}

// isStrayText reports whether a text that doesn't look like a hash is yet no password,
// but most likely the old system's marker for having none.
func (r *reader) isStrayText(text string) bool {
	if r.system.Name == "django" && text[0] == '!' {
		return true
	}
	return r.passwords.holdsHashes() ||
		r.passwords.hasHashes() && (r.system.storesHashes || r.passwords.repeats(text) || text[0] == '!' || shoutedMarker.MatchString(text))
}

// hasOnlyHashes reports whether no cell under "password" can be one, whatever it looks like.
// Titles alone don't show that, since a person may have chosen them.
func (r *reader) hasOnlyHashes() bool {
	named := r.opts.From != "" || r.table.System != ""
	return named && r.system.storesHashes && !r.system.uploadsPlain && !r.has("password_hash")
}

// expectsHashes reports whether random text under "password" is taken for a hash.
func (r *reader) expectsHashes() bool {
	return r.passwords.holdsHashes() || r.passwords.hasHashes() || r.hasOnlyHashes()
}

// settlePassword decides whether the row has a password, a hash or neither.
func (r *reader) settlePassword(d *draft) {
	if d.password.text != "" {
		r.settlePasswordCell(d)
	}
	if d.hash.text == "" {
		return
	}
	if !d.hash.exported && d.hash.meansNoPassword() {
		return
	}
	d.PasswordHash = users.Secret(r.wholeHash(d))
}

// settlePasswordCell moves what is under "password" to the hash if it is one.
// Django, Laravel, LDAP and many others keep hashes under that title.
func (r *reader) settlePasswordCell(d *draft) {
	c := d.password
	trimmed := table.Trim(c.text)
	isPlain := r.opts.PlainPasswords || plainAlgorithm.MatchString(d.algorithm.text)
	switch shape, companion := r.shapeOf(trimmed), r.hashCompanion(d); {
	case (!isPlain || isMask(trimmed)) && c.meansNoPassword():
		return
	case isPlain:
	case shape == labelledPlainShape:
		c.text = c.text[strings.Index(c.text, "}")+1:]
	case shape == hashShape || companion != "" || c.isStructure() || shape != textShape && r.expectsHashes():
		if d.hash.text != "" {
			d.addFault(c, "password_hash", "can't be given together with a password")
		}
		if companion != "" && shape != hashShape {
			c.note("was read as hashes, since " + table.Quote(companion) + " is beside it" + ifPlain)
		} else if !labelledHash.MatchString(trimmed) {
			c.note("has what looks like hashes, and was read as such" + ifPlain)
		}
		d.hash, d.hash.text = c, trimmed
		return
	case r.system.plainByDefault && r.has("password_algorithm"):
	case r.isStrayText(trimmed):
		c.tally("holds hashes, so other text in it was read as no password; to give both kinds, move the hashes to a column password_hash")
		return
	case r.hasOnlyHashes():
		c.tally("holds hashes in this system, so other text in it was read as no password" + ifPlain)
		return
	case r.passwords.hasHashes():
		c.tally("has other text among its hashes, which was read as the password; if it is a marker for having none, empty those cells")
	case shape != textShape:
		c.tally("has random text, which was read as the password; if it is a hash, map the column to password_hash")
	case r.passwords.repeats(trimmed):
		c.tally("has the same text for several users, which was read as their password; if it is a marker for having none, empty those cells")
	}
	if table.Trim(c.text) != c.text {
		c.note("has spaces around a password, which were kept as a part of it")
	}
	d.Password = users.Secret(c.text)
}

const ifPlain = "; if it has the passwords themselves, set the option plain_passwords"

var plainAlgorithm = regexp.MustCompile(`^(?i:(plain|clear)[ _-]?(text)?)$`)

// hashCompanion returns the title of a column that only hashes have beside them, or "".
func (r *reader) hashCompanion(d *draft) string {
	switch {
	case r.has("password_hash") && d.salt.text == "" && d.algorithm.text == "": // they belong to that column
	case r.has("password_salt"):
		return r.columns[r.places["password_salt"]-1].title
	case r.has("password_algorithm") && (d.algorithm.text != "" || !r.system.plainByDefault):
		return r.columns[r.places["password_algorithm"]-1].title
	case r.hashDetail != "":
		return r.hashDetail
	}
	return ""
}

// hashDetailWords are in the title of an unknown column that says how a hash was made.
var hashDetailWords = regexp.MustCompile(`salt(ed)?\b|\bsalt(hex|value|b)|\balgo(rithm)?\b|iterations|\bhasher|\bkdf\b|` +
	`\b(hash(ing)?|encryption|crypt) (type|method|scheme|function|version|format|name|alg|rounds)|` +
	`\b(password|passwd|pass|pwd?) (format|scheme|encoding|encoder|encryption|hashing|alg|rounds)`)

// meansNoPassword knows what systems write for a user who has none, and warns of it.
func (c cell) meansNoPassword() bool {
	switch text := table.Trim(c.text); {
	case djangoUnusable.MatchString(text):
	case isMask(text):
		c.note("has a masked password, which was read as none")
	case isMarker(text):
		c.tally("has a marker for a missing, locked or external password, which was read as none")
	default:
		return false
	}
	return true
}

// wholeHash joins a hash with its salt and algorithm, where those have columns.
// It returns "" if the hash has to be left out.
func (r *reader) wholeHash(d *draft) string {
	hash, salt := d.hash.text, d.salt.text
	if decoded := decodedHash(hash); decoded != "" {
		hash = decoded
	}
	switch {
	case salt == "" && r.system.Name != "firebase": // the usual case, which needs no closer look
	case labelledHash.MatchString(hash) || r.isHostScheme(hash):
		if salt != "" && !strings.Contains(hash, salt) {
			d.salt.tally("was not used, since the hash has its own salt; if the old system added it to the password, these passwords won't match")
		}
	case salt != "" && r.firebaseKeys != nil:
		return r.firebaseKeys.hash(hash, salt)
	case r.system.Name == "firebase":
		r.warnings.Tally(d.Line, "the password was left out, since it needs the project's password hash parameters; "+
			"import the file with the option hash_config (-hash-config), and with existing=update if the users are here already")
		return ""
	default:
		d.addFault(d.hash, "password_hash", "has its salt in "+table.Quote(d.salt.column.title)+", and nothing says how the two were combined; "+
			"join them in a known format, or leave both columns out")
		return ""
	}
	return respelled(hash, squeeze(d.algorithm.text))
}

// respelled gives a hash the label that its algorithm stands for.
func respelled(hash, algorithm string) string {
	switch parts := strings.Split(hash, "$"); {
	case algorithm == "pbkdf2sha256" && len(parts) == 4: // Clerk's looks like Django's, but its salt is in base64
		if _, err := base64.StdEncoding.DecodeString(parts[2]); err == nil {
			return "$pbkdf2-sha256$" + strings.Join(parts[1:], "$")
		}
	case algorithm == "scryptfirebase" && len(parts) == 6: // Clerk's
		keys := firebaseKeys{signer: parts[2], separator: parts[3], rounds: parts[4], memoryCost: parts[5]}
		return keys.hash(parts[0], parts[1])
	case algorithm == "md5", algorithm == "sha1", algorithm == "sha256", algorithm == "sha512":
		if digest, err := hex.DecodeString(hash); err == nil {
			return "{" + strings.ToUpper(algorithm) + "}" + base64.StdEncoding.EncodeToString(digest)
		}
	}
	return hash
}

// firebaseKeys are the password hash parameters of a Firebase project.
type firebaseKeys struct{ signer, separator, rounds, memoryCost string }

var firebaseSetting = regexp.MustCompile(`(\w+)"?\s*[:=]\s*"?([\w+/=-]*)`)

// parseFirebaseKeys reads the block that Firebase's console shows, or the same as
// JSON. It returns nil if a parameter is missing.
func parseFirebaseKeys(text string) *firebaseKeys {
	var keys firebaseKeys
	// Without its zeros, UTF-16 reads as ASCII.
	for _, setting := range firebaseSetting.FindAllStringSubmatch(strings.ReplaceAll(text, "\x00", ""), -1) {
		switch value := setting[2]; strings.TrimPrefix(squeeze(setting[1]), "base64") {
		case "signerkey":
			keys.signer = value
		case "saltseparator":
			keys.separator = value
		case "rounds":
			keys.rounds = value
		case "memcost", "memorycost":
			keys.memoryCost = value
		case "algorithm":
			if !strings.EqualFold(value, "scrypt") {
				return nil
			}
		}
	}
	if keys.signer == "" || keys.separator == "" || !isDigits(keys.rounds) || !isDigits(keys.memoryCost) {
		return nil
	}
	return &keys
}

func (k *firebaseKeys) hash(hash, salt string) string {
	return fmt.Sprintf("$firescrypt$ln=%s,r=%s,p=1$%s$%s$%s$%s", k.memoryCost, k.rounds, salt, hash, k.separator, k.signer)
}
