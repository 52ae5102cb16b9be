package main

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"strconv"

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
	random   users.Secret // the password, unless it came from the variable
}

// ensureAdmin creates an administrator if there is none. Where the default name
// or email is taken, it numbers them. One that the operator chose is never changed.
func ensureAdmin(ctx context.Context, svc *users.Service) (firstAdmin, error) {
	var random users.Secret
	password := users.Secret(os.Getenv(adminPasswordVariable))
	if password == "" {
		random = randomPassword(svc.Config().Password.MinLength)
		password = random
	}
	const maxNames = 100
	name, chosenName := "admin", os.Getenv(adminUsernameVariable)
	for attempt := 1; ; attempt++ {
		admin, created, err := svc.EnsureAdmin(ctx, users.NewUser{
			Username: cmp.Or(chosenName, name), Email: cmp.Or(os.Getenv(adminEmailVariable), name+"@example.com"),
			EmailVerified: true, Password: password,
		})
		switch misused := adminVariableFault(err); {
		case misused != nil:
			return firstAdmin{}, misused
		case errors.Is(err, users.ErrConflict) && attempt < maxNames:
			name = "admin" + strconv.Itoa(attempt+1)
		case err != nil:
			return firstAdmin{}, fmt.Errorf("creating the first administrator: %w", err)
		case !created:
			return firstAdmin{}, nil
		default:
			return firstAdmin{username: admin.Username, renamed: attempt > 1 && chosenName == "", random: random}, nil
		}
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
