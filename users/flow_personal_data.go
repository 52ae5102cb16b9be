package users

import (
	"cmp"
	"context"
	"encoding/json"
	"net/netip"
	"strings"
	"time"
)

// PersonalData returns what is stored about a user, as a JSON object that is meant
// for them to read. It has these members:
//
//   - "user": every field, and the meta less the fields that only staff see
//   - "avatar": the image in base64, if there is one
//   - "records": their sessions, keys, factors, identities, sign-ins, known networks and
//     waiting mail, by kind, without any hash, seed or token
//   - "events": the audit log's entries about them, but not those of what they did to
//     other users, which [Service.Events] has
//   - "host": what [Config.HostData] returns
//
// People can get their own, though not through a narrowed API key or an impersonation.
// Other users' require [CapEditUsers] and [CapListUsers]. It fails with [ErrForbidden]
// (also [ErrOutranked]) and [ErrNotFound].
func (s *Service) PersonalData(ctx context.Context, actor Actor, ref Ref) (json.RawMessage, error) {
	r := s.db.reader(ctx) // not a view: slow exports may hold all that the store allows
	u, err := findCredentialOwner(ctx, r, s.policy, actor, ref)
	if err != nil {
		return nil, err
	}
	if !seesAllOf(actor, &u) {
		return nil, actor.Require(CapListUsers)
	}
	profile := s.policy.fullProfile(actor, &u)
	copyFields(&profile.User, &u, suspensionFields|FieldPendingEmail) // they stay stored after they have expired
	data := personalData{User: personalFields(profile)}
	err = cmp.Or(data.readAvatar(ctx, r, u.ID), data.readRecords(ctx, r, u.ID), data.readEvents(ctx, r, u.ID))
	if err == nil && s.cfg.HostData != nil {
		data.Host, err = s.cfg.HostData(ctx, u.Clone())
	}
	if err != nil {
		return nil, err
	}
	return json.MarshalIndent(data, "", "  ")
}

type personalData struct {
	User    map[string]any              `json:"user"`
	Avatar  *personalAvatar             `json:"avatar,omitempty"`
	Records map[string][]personalRecord `json:"records"`
	Events  []personalEvent             `json:"events"`
	Host    json.RawMessage             `json:"host,omitempty"`
}

type personalAvatar struct {
	ContentType string `json:"content_type"`
	Data        []byte `json:"base64"`
}

// A personalRecord has the parts of a credential's data that are no secret. What it
// doesn't name stays out, so a new kind of credential can't leak by oversight.
type personalRecord struct {
	CreatedAt time.Time `json:"created_at,omitzero"`
	UsedAt    time.Time `json:"used_at,omitzero"`
	ExpiresAt time.Time `json:"expires_at,omitzero"`

	clientData
	Network      string        `json:"network,omitempty"`
	Name         string        `json:"name,omitempty"`
	App          string        `json:"app,omitempty"`
	Capabilities []string      `json:"capabilities,omitempty"`
	Way          Way           `json:"way,omitempty"`
	SecondFactor Way           `json:"second_factor,omitempty"`
	Entries      []signInEntry `json:"entries,omitempty"`
	Provider     string        `json:"provider,omitempty"`
	Issuer       string        `json:"issuer,omitempty"`
	Subject      string        `json:"subject,omitempty"`
	Account      string        `json:"account,omitempty"`
	MailKind     MailKind      `json:"kind,omitempty"`
	To           string        `json:"to,omitempty"`
	SentTo       string        `json:"sent_to,omitempty"`
}

type personalEvent struct {
	At             time.Time  `json:"at"`
	Action         Action     `json:"action"`
	Fields         []string   `json:"fields,omitempty"`
	ActorID        int64      `json:"actor_id,omitempty"`
	ImpersonatorID int64      `json:"impersonator_id,omitempty"`
	Addr           netip.Addr `json:"addr,omitzero"`
}

// personalFields returns a profile's fields by their usual names.
func personalFields(p Profile) map[string]any {
	fields := map[string]any{
		"id": p.ID, "uuid": p.UUID, "email_verified": p.EmailVerified, "pending_email": p.PendingEmail, "level": p.Level,
		"meta": p.Meta, "status": p.Status, "guest": p.Guest, "published": p.Published, "unclaimed": p.Unclaimed,
		"second_factor": p.SecondFactor, "capabilities": p.Capabilities, "avatar": p.Avatar, "version": p.Version,
	}
	if fields["trashed_at"] = nil; p.Status == StatusTrashed {
		fields["trashed_at"] = p.TrashedAt
	}
	for _, text := range textFields {
		fields[text.field.String()] = *text.at(&p.User)
	}
	for _, labels := range labelFields {
		fields[labels.field.String()] = *labels.at(&p.User)
	}
	for _, moment := range timeFields {
		if fields[moment.field.String()] = nil; !moment.at(&p.User).IsZero() {
			fields[moment.field.String()] = *moment.at(&p.User)
		}
	}
	return fields
}

func (d *personalData) readAvatar(ctx context.Context, r Reader, userID int64) error {
	blobs, err := r.Blobs(ctx, BlobSelection{UserID: userID, Name: blobAvatar})
	if len(blobs) > 0 {
		d.Avatar = &personalAvatar{blobs[0].ContentType, blobs[0].Data}
	}
	return err
}

func (d *personalData) readRecords(ctx context.Context, r Reader, userID int64) error {
	stored, err := r.Credentials(ctx, CredentialSelection{UserIDs: []int64{userID}})
	if err != nil {
		return err
	}
	d.Records = map[string][]personalRecord{}
	for _, c := range stored {
		decoded, err := kind[personalRecord](c.Kind).decode(c)
		if err != nil {
			return err
		}
		record := decoded.data
		if c.Kind == string(kindVerification) || record.MailKind == MailVerification {
			continue // whether one was sent would tell whether a pending email is another user's
		}
		record.CreatedAt, record.UsedAt, record.ExpiresAt = c.CreatedAt, c.UsedAt, c.ExpiresAt
		if c.Kind == string(kindAddress) {
			record.Network = strings.TrimPrefix(c.Key, addressKey(userID, ""))
		}
		d.Records[c.Kind] = append(d.Records[c.Kind], record)
	}
	return nil
}

// readEvents leaves out the addresses of other people, such as staff.
func (d *personalData) readEvents(ctx context.Context, r Reader, userID int64) error {
	events, err := r.Events(ctx, EventSelection{UserID: userID})
	for _, e := range events {
		if e.ActorID != userID || e.ImpersonatorID != 0 {
			e.Addr = netip.Addr{}
		}
		d.Events = append(d.Events, personalEvent{e.At, e.Action, e.Fields, e.ActorID, e.ImpersonatorID, e.Addr})
	}
	return err
}
