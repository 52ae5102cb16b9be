package users

import (
	"context"
	"strings"
	"time"

	"github.com/userkit/userkit/users/internal/tokens"
)

// Authenticate returns the actor that a proof stands for, with the [Client] of from.
// It reads the store on every call, so a revoked session or a changed role takes
// effect from the next call, in every process.
//
// It fails with [ErrUnauthenticated] if the proof is wrong, expired or revoked. A
// password is checked and refused as by [Service.SignIn], but starts no session, so
// each call costs a hash. For a user with a second factor, a password fails with
// [ErrSecondFactorNeeded] and no challenge.
//
// The actor may be one who can only enrol; see [Actor.RequireUser].
func (s *Service) Authenticate(ctx context.Context, from Actor, proof Proof) (Actor, error) {
	attempt := &signInAttempt{way: WaySession, client: from.client, oneRequest: true}
	if proof.Token == "" {
		in, err := s.signInWithPassword(ctx, &proof, attempt)
		in, err = s.reportSignIn(ctx, attempt, in, err)
		return in.Actor, err
	}
	tokenKind := string(kindSession)
	if strings.HasPrefix(string(proof.Token), KeyPrefix) {
		tokenKind, attempt.way = string(kindKey), WayKey
	}
	r, now := s.db.reader(ctx), s.db.now()
	c, u, err := readCredential(ctx, r, tokenKind, tokens.Key(proof.Token))
	if err != nil {
		return Actor{}, err
	}
	actor, err := resolveActor(ctx, r, s.policy, &u, &c, from.client, now)
	if err == nil && proof.Login != "" && !isLoginOf(&u, proof.Login) {
		err = errBadToken()
	}
	if err != nil {
		attempt.userID = u.ID
		s.report(ctx, "users: token refused", new(attempt.event(now, err)))
		return Actor{}, err
	}
	if now.Sub(c.UsedAt) >= lastSeenInterval {
		s.noteUse(actor, now)
	}
	return actor, nil
}

// noteUse queues an update of the last-seen times. In an impersonation the member of
// staff counts as seen, and the user doesn't; the session is only kept from going idle.
func (s *Service) noteUse(actor Actor, now time.Time) {
	seen := actor.who.via
	if staff := actor.who.impersonation; staff != nil {
		s.lastSeen.Add(sightingKey{userID: seen.UserID, kind: seen.Kind, key: seen.Key}, sighting{at: now, impersonated: true})
		seen = *staff
	}
	s.lastSeen.Add(sightingKey{userID: seen.UserID, kind: seen.Kind, key: seen.Key}, sighting{at: now, client: actor.client})
}

// ActorFor returns the actor for a user whom the host has authenticated by its own
// means. It fails with [ErrUnauthenticated] unless the user is active and not
// suspended.
//
// If ref is the email of an unclaimed account, the Service assumes that the host has
// verified the address. The account passes to that person, and the credentials of
// whoever signed up with it are removed. A call from a hook, with the hook's context,
// never does this.
func (s *Service) ActorFor(ctx context.Context, ref Ref) (Actor, error) {
	u, _, err := lookUp(ctx, s.db.reader(ctx), ref)
	if err != nil {
		return Actor{}, err
	}
	claims := s.cfg.VerifyEmail && ref.isEmailOf(&u) && !s.db.inAnyHook(ctx)
	if claims && isOldStore(s.db.store) { // no migration has marked its sign-ups
		if err := markIfUnclaimed(ctx, s.db.store, s.policy, &u); err != nil {
			return Actor{}, err
		}
	}
	if claims && u.Unclaimed {
		err := s.db.write(ctx, System, func(t *txn) (err error) {
			if u, _, err = lookUp(t.ctx, t.store, ref); err != nil || !mayAct(&u, t.now) {
				return err
			}
			return t.claimForHost(&u, ref)
		})
		if err != nil {
			return Actor{}, err
		}
	}
	if !mayAct(&u, s.db.now()) {
		return Actor{}, refuse(ErrUnauthenticated, "there is no such active user")
	}
	if now := s.db.now(); now.Sub(u.LastSeenAt) >= lastSeenInterval {
		s.lastSeen.Add(sightingKey{userID: u.ID}, sighting{at: now})
	}
	return s.policy.actorThrough(&u, &Credential{}, Client{})
}

// A sighting is when and where a user was last seen. Sightings are saved in the
// background, so that no read waits for a write and many share one transaction. One
// that doesn't fit in the queue is dropped, since the next request brings another.
type sighting struct {
	at           time.Time
	client       Client
	impersonated bool // the user themselves was not seen
}

// A sightingKey is a user, with the session or key that they used, if any.
type sightingKey struct {
	userID    int64
	kind, key string
}

const maxPendingSightings = 10_000

func (s *Service) saveSightings(batch map[sightingKey]sighting) {
	ctx, cancel := context.WithTimeout(context.Background(), backgroundPatience)
	defer cancel()
	err := s.db.write(ctx, Actor{}, func(t *txn) error {
		for who, seen := range batch {
			if err := saveSighting(t, who, seen); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		s.cfg.Logger.Warn("users: last-seen times were not saved", "count", len(batch), "error", err)
	}
}

func saveSighting(t *txn, who sightingKey, seen sighting) error {
	switch who.kind {
	case string(kindSession):
		return saveUse(t, kindSession, who.key, seen, func(d *sessionData) *clientData { return &d.clientData })
	case string(kindKey):
		return saveUse(t, kindKey, who.key, seen, func(d *keyData) *clientData { return &d.clientData })
	}
	u, found, err := lookUp(t.ctx, t.store, ByID(who.userID))
	if !found {
		return err
	}
	return t.noteSeen(&u, seen.at)
}

// saveUse reads the session or key again, so that it never revives a revoked one.
func saveUse[D any](t *txn, k kind[D], key string, seen sighting, clientOf func(*D) *clientData) error {
	c, u, err := k.read(t.ctx, t.store, key)
	if !c.exists() || err != nil || seen.at.Sub(c.UsedAt) < lastSeenInterval {
		return err
	}
	c.UsedAt = seen.at
	if seen.client != (Client{}) {
		*clientOf(&c.data) = clientDataOf(seen.client)
	}
	if err := t.putCredential(c.encoded()); err != nil || seen.impersonated {
		return err
	}
	return t.noteSeen(&u, seen.at)
}
