package main

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"strconv"

	"github.com/userkit/userkit/users"
)

const adminPasswordVariable = "USERKIT_ADMIN_PASSWORD"

// A firstAdmin is the administrator that this start created. It is zero if
// there was one already.
type firstAdmin struct {
	username string
	renamed  bool         // "admin" or its email belongs to someone else
	random   users.Secret // the password, unless it came from the variable
}

func ensureAdmin(ctx context.Context, svc *users.Service) (firstAdmin, error) {
	var random users.Secret
	password := users.Secret(os.Getenv(adminPasswordVariable))
	if password == "" {
		random = randomPassword(svc.Config().Password.MinLength)
		password = random
	}
	const maxNames = 100
	name := "admin"
	for attempt := 1; ; attempt++ {
		admin, created, err := svc.EnsureAdmin(ctx, users.NewUser{
			Username: name, Email: name + "@example.com", EmailVerified: true, Password: password,
		})
		fault, _ := errors.AsType[users.FieldError](err)
		switch {
		case errors.Is(err, users.ErrConflict) && attempt < maxNames:
			name = "admin" + strconv.Itoa(attempt+1)
		case fault.Field == "password":
			return firstAdmin{}, misuse("%s %s", adminPasswordVariable, fault.Message)
		case err != nil:
			return firstAdmin{}, fmt.Errorf("creating the first administrator: %w", err)
		case !created:
			return firstAdmin{}, nil
		default:
			return firstAdmin{username: admin.Username, renamed: attempt > 1, random: random}, nil
		}
	}
}

// randomPassword returns a password that needs no quoting in a shell, a form or a URL.
func randomPassword(minLength int) users.Secret {
	password := rand.Text()
	for len(password) < minLength {
		password += rand.Text()[:1]
	}
	return users.Secret(password)
}
