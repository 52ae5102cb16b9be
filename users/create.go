package users

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/google/uuid"
)

// A NewUser is the input of [Service.Create]. Only Username is required, or
// under [Config.EmailLogin] only Email. See [User] for the fields' meaning.
type NewUser struct {
	Username string
	Email    string

	// Password may be empty: the user then can't sign in with one until a reset.
	// Invite mails them a link to set it, and needs an Email.
	Password Secret
	Invite   bool

	Name        string
	FirstName   string
	LastName    string
	Nickname    string
	Slug        string // if empty, from the username; a taken one gets -2, -3 and so on
	URL         string
	Description string
	Location    string
	Locale      string
	Meta        Meta

	// These need CapPromoteUsers. Roles, if nil, is Config.DefaultRole, which
	// needs nothing; an empty slice means no role.
	Roles             []string
	Groups            []string
	ExtraCapabilities []string
	Level             int

	// These need CapEditUsers.
	ExternalID    string
	EmailVerified bool
	Status        Status // if empty, StatusActive
	Published     bool

	// Faults are those that an adapter found in reading its input. They fail the
	// call, and are reported together with the Service's own.
	Faults []FieldError
}

func (n *NewUser) user(defaultRole string) User {
	u := User{
		Username: n.Username, Email: n.Email, Name: n.Name, FirstName: n.FirstName, LastName: n.LastName,
		Nickname: n.Nickname, Slug: n.Slug, URL: n.URL, Description: n.Description, Location: n.Location,
		Locale: n.Locale, Meta: n.Meta, Roles: n.Roles, Groups: n.Groups, ExtraCapabilities: n.ExtraCapabilities,
		Level: n.Level, ExternalID: n.ExternalID, EmailVerified: n.EmailVerified,
		Status: cmp.Or(n.Status, StatusActive), Published: n.Published,
	}
	if n.Roles == nil {
		u.Roles = []string{defaultRole}
	}
	tidy(&u)
	return u
}

// Create adds a user, and returns all of them. It needs [CapCreateUsers].
//
// It fails with [ErrInvalid], naming every faulty field; with [ErrConflict] if
// the username, email or external id is taken; with [ErrForbidden] for a field
// or a grant that is beyond actor; and with [ErrNoMailer] for an invitation
// that can't be sent.
func (s *Service) Create(ctx context.Context, actor Actor, n NewUser) (Profile, error) {
	created, _, err := s.createUnless(ctx, actor, &n, func(*txn) (bool, error) { return false, nil })
	return created, err
}

// EnsureAdmin creates n as an administrator, with [Config.TopRole] and
// [Config.TopLevel], unless an active user holds that role already. It reports
// whether it did; of several processes that call it at once, one does. It acts
// as [System], and fails as [Service.Create] does. So that somebody can act as
// the administrator, n needs a Password, Invite, or an ExternalID by which the
// host authenticates them.
func (s *Service) EnsureAdmin(ctx context.Context, n NewUser) (admin Profile, created bool, err error) {
	if exists, err := s.hasAdmin(ctx, s.reader(ctx)); err != nil || exists {
		return Profile{}, false, err
	}
	if n.Password == "" && !n.Invite && n.ExternalID == "" {
		return Profile{}, false, invalid("password", CodeRequired, "is required for the first administrator")
	}
	n.Roles = append(slices.Clone(n.Roles), s.cfg.TopRole)
	n.Level = max(n.Level, s.cfg.TopLevel)
	n.Status = StatusActive
	return s.createUnless(ctx, System, &n, func(t *txn) (bool, error) { return t.hasAdmin(t.ctx, t.tx) })
}

func (s *Service) createUnless(ctx context.Context, actor Actor, n *NewUser, needless func(*txn) (bool, error)) (Profile, bool, error) {
	draft := n.user(s.cfg.DefaultRole)
	if err := s.requireCreatable(actor, &draft); err != nil {
		return Profile{}, false, err
	}
	f := faults(slices.Clone(n.Faults))
	s.validateNew(ctx, &f, &draft, n.Password, n.Invite)
	if len(f) > 0 {
		return Profile{}, false, f.err()
	}
	if n.Invite && s.cfg.Mailer == nil {
		return Profile{}, false, errNoMailer()
	}
	hash, err := s.hasher.hashIfAny(ctx, n.Password)
	if err != nil {
		return Profile{}, false, err
	}

	var u User
	err = s.write(ctx, actor, func(t *txn) error {
		u = User{}
		if skip, err := needless(t); err != nil || skip {
			return err
		}
		if err := t.requireCreatable(t.actor, &draft); err != nil {
			return err
		}
		u = draft
		if err := t.registry().insert(&u, hash, details{}); err != nil || !n.Invite {
			return err
		}
		return t.mailToken(MailInvitation, &u, u.Email)
	})
	if err != nil || u.ID == 0 {
		return Profile{}, false, err
	}
	return s.whole(&u), true, nil
}

// requireCreatable refuses a new user that actor may not make.
func (s *Service) requireCreatable(actor Actor, u *User) error {
	if actor.IsSystem() {
		return nil
	}
	if err := actor.need(CapCreateUsers); err != nil {
		return err
	}
	// The default role comes from Config, not from the actor.
	granted := *u
	granted.Roles = without(u.Roles, s.cfg.DefaultRole)
	allowed := profileFields | editableFields(actor, &User{})
	if actor.Can(CapEditUsers) {
		allowed |= historyFields
	}
	plain := User{Status: StatusActive, Roles: []string{s.cfg.DefaultRole}}
	if err := requireFields(differences(&plain, u), allowed); err != nil {
		return err
	}
	if err := s.requireStaffMeta(actor, nil, u.Meta); err != nil {
		return err
	}
	return s.requireGrantable(actor, &granted)
}

// validateNew checks a tidied new user, and gives them their email as the
// username where Config asks for that.
func (s *Service) validateNew(ctx context.Context, f *faults, u *User, password Secret, needsEmail bool) {
	s.validate(f, u, allFields, nil)
	if u.Username == "" && s.cfg.EmailLogin {
		u.Username, needsEmail = u.Email, true
	} else if u.Username == "" {
		f.add("username", CodeRequired, "is required")
	}
	if u.Email == "" && (needsEmail || u.EmailVerified) {
		f.add("email", CodeRequired, "is required")
	}
	if password != "" {
		s.validatePassword(ctx, f, "password", password, u)
	}
}

// insert stores one new user, with a password if hash is not empty.
func (r *registry) insert(u *User, hash Secret, about details) error {
	if err := r.admit(u); err != nil {
		return err
	}
	if err := r.reserveIDs(); err != nil {
		return err
	}
	if err := r.tx.InsertUsers(r.ctx, []User{*u}); err != nil {
		return err
	}
	if hash != "" {
		if err := r.tx.PutCredentials(r.ctx, []Credential{passwordCredential(u.ID, hash, about, r.at)}); err != nil {
			return err
		}
	}
	return r.record(creation(u, hash != ""))
}

// admit fills in what a new user lacks, and claims their names.
func (r *registry) admit(u *User) error {
	if r.cfg.PinExternalID && u.ExternalID == "" {
		u.ExternalID = u.Username
	}
	if err := r.requireFree(u, nameFields&^FieldSlug); err != nil {
		return err
	}
	var err error
	if u.ID == 0 {
		if u.ID, err = r.nextID(false); err != nil {
			return err
		}
	}
	if u.UUID == uuid.Nil {
		if u.UUID, err = uuid.NewV7(); err != nil {
			return err
		}
	}
	u.Slug = r.slugFor(u)
	if err := r.freeSlug(u); err != nil {
		return err
	}
	u.Version = max(u.Version, 1)
	for _, moment := range []*time.Time{&u.RegisteredAt, &u.UpdatedAt} {
		if moment.IsZero() {
			*moment = r.at
		}
	}
	r.assign(u, u.ID)
	return nil
}

func creation(u *User, hasPassword bool) Change {
	given := differences(&User{Status: StatusActive}, u) &^ historyFields
	return Change{Event: Event{Action: ActionCreate, Fields: changedNames(given, hasPassword)}, User: *u}
}

func changedNames(fields Fields, password bool) []string {
	if password {
		return append(fields.Names(), "password")
	}
	return fields.Names()
}
