package users

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/userkit/userkit/users/internal/lists"
	"github.com/userkit/userkit/users/internal/tokens"
	"github.com/userkit/userkit/users/internal/totp"
)

// signInWithFactorCode finishes a sign-in with a code from an app, or a recovery code.
// One transaction counts the attempt, checks the code and uses it up, so that a code
// works once even for two requests at the same time.
func (s *Service) signInWithFactorCode(ctx context.Context, proof *Proof, attempt *signInAttempt) (in SignedIn, err error) {
	use, recoveryCode := useTOTP, totp.ReadRecoveryCode(string(proof.Code))
	if attempt.secondFactor = WayTOTP; recoveryCode != "" {
		use, attempt.secondFactor, proof.Code = useRecoveryCode, WayRecoveryCode, Secret(recoveryCode)
	}
	_, u, err := readChallenge(ctx, s.db.reader(ctx), proof.Challenge, attempt, s.db.now())
	if err != nil {
		return in, err
	}
	all := secondFactorLimits(u.ID)
	limits := all
	if recoveryCode != "" {
		limits = codeLimits(idKey(u.ID))
	}
	err = writeWithin(ctx, s.db, limits, func(t *txn) error {
		challenge, u, err := readChallenge(t.ctx, t.store, proof.Challenge, attempt, t.now)
		if err != nil {
			return err
		}
		if err := t.charge(limits); err != nil {
			return err
		}
		switch right, err := use(t, &u, proof.Code); {
		case err != nil:
			return err
		case !right:
			return t.failSignIn(attempt, errWrongCode())
		}
		if err := t.clearLimits(all); err != nil {
			return err
		}
		if err := t.deleteCredential(&challenge.Credential); err != nil {
			return err
		}
		in, err = t.passGate(&u, attempt)
		return err
	})
	return in, err
}

func errWrongCode() error {
	return refuse(ErrUnauthenticated, "the code is wrong, or was used already").because(ErrWrongCode)
}

func useTOTP(t *txn, u *User, code Secret) (right bool, err error) {
	app, _, err := kindTOTP.read(t.ctx, t.store, idKey(u.ID))
	if err != nil || !app.exists() {
		return false, err
	}
	if app.data.LastStep, right = t.matchTOTP(&app.Credential, code, app.data.LastStep); !right {
		return false, nil
	}
	app.UsedAt = t.now
	return true, t.putCredential(app.encoded())
}

func useRecoveryCode(t *txn, u *User, code Secret) (right bool, err error) {
	codes, _, err := kindRecoveryCodes.read(t.ctx, t.store, idKey(u.ID))
	if err != nil || !slices.Contains(codes.data.Keys, tokens.Key(code)) {
		return false, err
	}
	codes.data.Keys = lists.Without(codes.data.Keys, tokens.Key(code))
	if err := t.putCredential(codes.encoded()); err != nil {
		return false, err
	}
	left := map[string]string{"left": strconv.Itoa(len(codes.data.Keys))}
	return true, t.notify(u, MailRecoveryCodeUsed, left)
}

const signInCodePrefix = "ukm_"

// RequestSignInCode mails a user six digits, and returns the challenge that goes with
// them. Pass both to [Service.SignIn] within 10 minutes. The code is of no use without
// the challenge, so keep that in the client that asked. It is only ever a first factor.
//
// So that it reveals nothing, it returns a challenge also if the user doesn't exist,
// has no email, isn't active or is over the [Limits]. It fails with [ErrForbidden]
// without [Config.SignInCodes], and with [ErrInvalid] for the zero Ref.
func (s *Service) RequestSignInCode(ctx context.Context, actor Actor, ref Ref) (challenge Secret, err error) {
	if !s.cfg.SignInCodes {
		return "", refuse(ErrForbidden, "this site doesn't mail sign-in codes")
	}
	if ref.forStore() == (Ref{}) {
		return "", invalid("login", CodeRequired, "is required")
	}
	challenge, code := Secret(tokens.New(signInCodePrefix)), Secret(tokens.Digits(6))
	err = s.db.write(ctx, Actor{client: actor.client}, func(t *txn) error {
		if err := t.charge(perAddress(t.actor, "code-from", t.policy.cfg.Limits.MailsPerAddress)); err != nil {
			return err
		}
		u, _, err := lookUp(t.ctx, t.store, ref)
		if err != nil {
			return err
		}
		// A challenge without a code is stored too, and is answered and throttled alike.
		c := kindSignInCode.new(tokens.Key(challenge), 0, t.now, signInCodeData{Login: tokens.Key(fmt.Sprint(ref.forStore()))})
		c.ExpiresAt = t.now.Add(challengeLifetime)
		sent, err := mailSignInCode(t, &u, c.data.Login, code)
		if err != nil {
			return err
		}
		if sent {
			c.UserID, c.data.Proof = u.ID, tokens.Key(challenge+code)
		}
		return t.putCredential(c.encoded())
	})
	if err != nil && !errors.Is(err, ErrThrottled) {
		return "", err
	}
	return challenge, nil
}

func mailSignInCode(t *txn, u *User, login string, code Secret) (sent bool, err error) {
	if u.Status != StatusActive || u.Email == "" {
		_, err := t.mayMailCode(0, "nobody "+login)
		return false, err
	}
	if allowed, err := t.mayMailCode(u.ID, u.Email); !allowed {
		return false, err
	}
	t.mailUnstored(Mail{
		Kind: MailSignInCode, To: u.Email, User: u.Clone(),
		Code: code, Link: linkTo(t.policy.cfg.Links.SignInCode, code), ValidFor: challengeLifetime,
	})
	return true, nil
}

// signInWithMailedCode counts wrong codes by the login that was typed, so that the
// count reveals no more than that of wrong passwords does. A network that the user has
// signed in from counts apart, so that guessers can't keep the owner waiting.
func (s *Service) signInWithMailedCode(ctx context.Context, proof *Proof, attempt *signInAttempt) (in SignedIn, err error) {
	attempt.way = WaySignInCode
	read := func(ctx context.Context, r Reader, now time.Time) (credential[signInCodeData], User, error) {
		c, u, err := kindSignInCode.read(ctx, r, tokens.Key(proof.Challenge))
		if err == nil && (!s.cfg.SignInCodes || !s.policy.isLive(&c.Credential, now)) {
			err = errDeadChallenge()
		}
		attempt.userID = u.ID
		return c, u, err
	}
	c, _, err := read(ctx, s.db.reader(ctx), s.db.now())
	if err != nil {
		return in, err
	}
	known, err := isKnownNetwork(ctx, s.db.reader(ctx), c.UserID, attempt.client.network(), s.db.now())
	if err != nil {
		return in, err
	}
	limits := codeLimits(c.data.Login)
	if known {
		limits = codeLimits(c.data.Login + " " + attempt.client.counterKey())
	}
	err = writeWithin(ctx, s.db, limits, func(t *txn) error {
		c, u, err := read(t.ctx, t.store, t.now)
		if err != nil {
			return err
		}
		if err := t.charge(limits); err != nil {
			return err
		}
		if c.data.Proof != tokens.Key(string(proof.Challenge)+totp.Digits(string(proof.Code))) {
			return t.failSignIn(attempt, errWrongCode())
		}
		if err := t.clearLimits(limits); err != nil {
			return err
		}
		if err := t.deleteCredential(&c.Credential); err != nil {
			return err
		}
		if err := t.proveMailbox(&u, attempt.client); err != nil {
			return err
		}
		in, err = t.passGate(&u, attempt)
		return err
	})
	return in, err
}
