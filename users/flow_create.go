package users

import (
	"cmp"
	"context"
	"slices"
)

// A NewUser is the input of [Service.Create]. Only Username is required, or under
// [Config.EmailLogin] only Email. See [User] for what the fields mean.
type NewUser struct {
	Username string
	Email    string

	// Password may be empty. The user then has none until they reset it. Invite
	// mails them a link with which to set it, and needs an Email.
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

	// These require CapPromoteUsers. A nil Roles gives Config.DefaultRole, which
	// requires no capability. An empty slice gives no role.
	Roles             []string
	Groups            []string
	ExtraCapabilities []string
	Level             int

	// These require CapEditUsers.
	ExternalID    string
	EmailVerified bool
	Status        Status // if empty, StatusActive
	Published     bool

	// Faults are field errors that the caller found while decoding its input. They
	// make the call fail, and are reported together with those that it finds.
	Faults []FieldError
}

// user returns the normalized user that n describes.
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
	normalize(&u)
	return u
}

// Create adds a user and returns it with every field set. It requires
// [CapCreateUsers].
//
// It fails with [ErrInvalid], naming every faulty field; with [ErrConflict] if
// the username, email or external id is taken; with [ErrForbidden] if actor may
// not set a field or grant a role; and with [ErrNoMailer] if an invitation can't
// be sent.
func (s *Service) Create(ctx context.Context, actor Actor, n NewUser) (Profile, error) {
	created, _, err := s.create(ctx, actor, &n, false)
	return created, err
}

// EnsureAdmin creates n as an administrator, with [Config.TopRole] and
// [Config.TopLevel], unless an active user already holds that role. It reports
// whether it created one. If several processes call it at once, only one does.
//
// n needs a Password, Invite, or an ExternalID by which the host authenticates
// them; otherwise nobody could act as the administrator. EnsureAdmin acts as
// [System], and fails as [Service.Create] does. So that a site can always start, the
// host's own rules don't apply: ProfileFields, Validate and the email domains.
func (s *Service) EnsureAdmin(ctx context.Context, n NewUser) (admin Profile, created bool, err error) {
	if exists, err := hasAdmin(ctx, s.db.reader(ctx), s.policy, s.db.now()); err != nil || exists {
		return Profile{}, false, err
	}
	if n.Password == "" && !n.Invite && n.ExternalID == "" {
		return Profile{}, false, invalid("password", CodeRequired, "is required for the first administrator")
	}
	n.Roles = append(slices.Clone(n.Roles), s.cfg.TopRole)
	n.Level = max(n.Level, s.cfg.TopLevel)
	n.Status = StatusActive
	return s.create(ctx, System, &n, true)
}

// create reports whether it created n, which for firstAdmin it does only if there is none.
func (s *Service) create(ctx context.Context, actor Actor, n *NewUser, firstAdmin bool) (Profile, bool, error) {
	draft := n.user(s.cfg.DefaultRole)
	if err := s.policy.requireCreatable(actor, &draft); err != nil {
		return Profile{}, false, err
	}
	f := faults(slices.Clone(n.Faults))
	s.policy.validateNew(&f, &draft, n.Invite)
	if !firstAdmin {
		s.policy.validateNewcomer(&f, actor, &draft, false)
		s.validateByHost(ctx, &f, Validation{Action: ValidateCreate, Actor: actor, User: draft})
	}
	if n.Password != "" {
		s.validatePassword(ctx, &f, "password", n.Password, &draft)
	}
	if len(f) > 0 {
		return Profile{}, false, f.err()
	}
	if err := s.policy.requireInvitations(); n.Invite && err != nil {
		return Profile{}, false, err
	}
	hash, err := s.hashPassword(ctx, n.Password)
	if err != nil {
		return Profile{}, false, err
	}

	var u User
	err = s.db.write(ctx, actor, func(t *txn) error {
		u = User{}
		if firstAdmin {
			if exists, err := hasAdmin(t.ctx, t.store, t.policy, t.now); err != nil || exists {
				return err
			}
		}
		if err := t.policy.requireCreatable(t.actor, &draft); err != nil {
			return err
		}
		u = draft
		if err := t.insertUser(&u, hash, passwordData{}); err != nil || !n.Invite {
			return err
		}
		return t.mailLink(MailInvitation, &u, u.Email)
	})
	if err != nil || u.ID == 0 {
		return Profile{}, false, err
	}
	return s.policy.fullProfile(actor, &u), true, nil
}

// validateByHost adds the faults that Config.Validate finds.
func (s *Service) validateByHost(ctx context.Context, f *faults, v Validation) {
	if s.cfg.Validate == nil {
		return
	}
	v.User, v.Before = v.User.Clone(), v.Before.Clone()
	for _, fault := range s.cfg.Validate(ctx, v) {
		fault.Code = cmp.Or(fault.Code, CodeInvalid)
		*f = append(*f, fault)
	}
}
