package main

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"

	"github.com/userkit/userkit/users"
)

// The variables that describe the first administrator.
const (
	adminUsernameVariable = "USERKIT_ADMIN_USERNAME"
	adminEmailVariable    = "USERKIT_ADMIN_EMAIL"
	adminPasswordVariable = "USERKIT_ADMIN_PASSWORD"
)

var adminVariables = map[string]string{"username": adminUsernameVariable, "email": adminEmailVariable, "password": adminPasswordVariable}

// A firstAdmin is the administrator that this start created. It is zero if
// there was one already.
type firstAdmin struct {
	username string
	renamed  bool         // "admin" or its email belongs to someone else
	random   users.Secret // the password, if it was made up here

	invited    bool         // there is no password, and a link lets the operator in
	invitation users.Secret // that link's token
}

// ensureAdmin creates an administrator if there is none. Where the default name
// or email is taken, it numbers them. One that the operator chose is never changed.
func ensureAdmin(ctx context.Context, svc *users.Service) (firstAdmin, error) {
	var admin firstAdmin
	cfg, stem := svc.Config(), "admin"
	chosenName, password := os.Getenv(adminUsernameVariable), users.Secret(os.Getenv(adminPasswordVariable))
	switch {
	case password != "":
	case cfg.Hardened: // ASVS allows no default account (6.3.2), and no lasting password that the system chose (6.4.1)
		admin.invited, stem = true, "admin-"+strings.ToLower(rand.Text()[:8])
	case cfg.NoPasswordSignIn:
		admin.invited = true
	default:
		admin.random = randomPassword(cfg.Password.MinLength)
		password = admin.random
	}
	const maxNames = 100
	for attempt, name := 1, stem; ; attempt++ {
		user, created, err := svc.EnsureAdmin(ctx, users.NewUser{
			Username: cmp.Or(chosenName, name), Email: cmp.Or(os.Getenv(adminEmailVariable), name+"@example.com"),
			EmailVerified: true, Password: password, Invite: admin.invited,
		})
		switch misused := adminVariableFault(err); {
		case misused != nil:
			return firstAdmin{}, misused
		case errors.Is(err, users.ErrConflict) && attempt < maxNames:
			name = stem + strconv.Itoa(attempt+1)
		case err != nil:
			return firstAdmin{}, fmt.Errorf("creating the first administrator: %w", err)
		case !created:
			return firstAdmin{}, nil
		default:
			admin.username, admin.renamed = user.Username, attempt > 1 && chosenName == ""
			return admin, nil
		}
	}
}

// An invitationCatcher is a mailer that takes the first administrator's invitation,
// so that its link can be printed. It must have room for one token.
type invitationCatcher chan users.Secret

func (c invitationCatcher) Send(ctx context.Context, m users.Mail) error {
	if m.Kind == users.MailInvitation {
		select {
		case c <- m.Token:
			return nil
		default:
		}
	}
	return queueOnly{}.Send(ctx, m)
}

// token returns what was caught, or "".
func (c invitationCatcher) token() users.Secret {
	select {
	case token := <-c:
		return token
	default:
		return ""
	}
}

// adminVariableFault returns a usageError if err refuses the value of one of the variables.
func adminVariableFault(err error) error {
	if refusal := users.Explain(err); refusal != nil {
		for _, fault := range refusal.Fields {
			if variable := adminVariables[fault.Field]; os.Getenv(variable) != "" {
				return misuse("%s %s", variable, fault.Message)
			}
		}
	}
	return nil
}

// randomPassword returns a password that needs no quoting in a shell, a form or a URL.
func randomPassword(minLength int) users.Secret {
	password := rand.Text()
	for len(password) < minLength {
		password += rand.Text()[:1]
	}
	return users.Secret(password)
}
