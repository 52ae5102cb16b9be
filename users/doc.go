// Package users holds every rule of userkit: users, roles and capabilities,
// what each caller may see, paging, and the account flows. It knows no SQL and
// no HTTP.
//
// A [Service] applies the rules over a [Store]:
//
//	svc, err := users.New(memory.New(), users.Config{})
//	ann, err := svc.Create(ctx, users.System, users.NewUser{Username: "ann", Password: "a long pass phrase"})
//
// # Actors
//
// Every call takes the acting [Actor]. The zero Actor is anonymous, [System] is
// the host's own code, and the others come from [Service.Authenticate].
// Permission is decided here and nowhere else, so an adapter can't show or do
// more than the [Config] allows.
//
// People read and edit their own profile. All else takes a capability, held
// through a role, a level, or on its own: see [CapListUsers] and its
// neighbours. Three rules hold throughout:
//
//   - Nobody grants a capability or a level that they lack.
//   - Nobody deletes a user who holds more than they do, or changes that user's
//     names for signing in, credentials, grants or status.
//   - The last active holder of the top role can't be removed, demoted or
//     disabled, not even by System.
//
// # Reading
//
// [Service.Get], [Service.List] and [Service.All] return a [Profile]: the user,
// less what the actor may not see or the [Context] leaves out. By default
// strangers see nothing; [Visibility] opens more.
//
// # Writing
//
// [Service.Create], [Service.Update], [Service.Delete], [Service.Restore] and
// [Service.Import] each run in one transaction, which also appends an [Event] to
// the audit log and asks [Config.BeforeCommit].
//
// # Accounts
//
// [Service.SignIn], [Service.Register], [Service.RequestPasswordReset],
// [Service.ConfirmEmail], [Service.CreateKey] and [Service.CreateGuest] lead to
// the flows that people use on their own. Give the actor its [Client], so that
// throttling can go by address.
//
// # Errors
//
// Test for a [Kind] or a [Reason] with [errors.Is]. [Explain] returns the
// [*Error], whose message and field errors are safe to show; an error that it
// can't explain is an internal fault.
//
// # Upkeep
//
// Call [Service.Sweep] now and then, and [Service.Drain] before closing the store.
package users
