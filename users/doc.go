// Package users holds every rule of userkit: users, roles and capabilities,
// what each caller may see, paging, and the account flows. It knows no SQL and
// no HTTP.
//
// A [Service] applies the rules to the data in a [Store]:
//
//	svc, err := users.New(memory.New(), users.Config{})
//	ann, err := svc.Create(ctx, users.System, users.NewUser{Username: "ann", Password: "a long pass phrase"})
//
// # Where to start
//
// An application needs about a dozen of the types here:
//
//   - [Service] has every call, and [Config] every setting.
//   - [Actor] is who makes a call, and [Proof] is how they show it.
//   - [User] is an account, [Profile] is what a caller may see of one, and [Ref]
//     names one.
//   - [NewUser] and [Patch] are the inputs for creating and editing.
//   - [Query] asks for a list, and [Page] is the answer.
//   - [Error] is a refusal that may be shown to the caller.
//
// Most other types are the input or the result of one call, and are found from
// that call. Unless you are writing a backend, skip those whose comment starts by
// saying that they are for store authors.
//
// # Actors
//
// Every call takes the [Actor] who makes it. The zero Actor is anonymous,
// [System] is the host's own code, and the others come from
// [Service.Authenticate]. Permission is decided here and nowhere else, so an
// adapter can't show or do more than the [Config] allows.
//
// People can read and edit their own profile. Everything else requires a
// capability, which a user holds through a role, through a level, or directly:
// see [CapListUsers] and the constants after it. Three rules always hold:
//
//   - Nobody can grant a capability or a level that they lack.
//   - Nobody can delete a user who holds more than they do, or change that user's
//     username, email, credentials, roles or status.
//   - The last active holder of the top role can't be removed, demoted or
//     disabled, not even by System.
//
// # Reading
//
// [Service.Get], [Service.List] and [Service.All] return a [Profile]: the user
// without the fields that the actor may not see. By default strangers see
// nothing, and [Visibility] shows them more.
//
// A read also takes a [Context], which chooses the fields. The default one leaves
// the email, the status, the times and most of the meta zero, even for [System].
// Pass [ContextEdit] to get every field.
//
// # Writing
//
// [Service.Create], [Service.Update], [Service.Delete], [Service.Restore] and
// [Service.Import] each run in one transaction, which also appends an [Event] to
// the audit log and calls [Config.BeforeCommit].
//
// # Accounts
//
// The flows that people use on their own start at [Service.SignIn],
// [Service.Register], [Service.RequestPasswordReset], [Service.ConfirmEmail],
// [Service.CreateKey] and [Service.CreateGuest]. Give the actor its [Client], so
// that rate limits can tell addresses apart.
//
// A password is the only way in until [Config] turns on more: authenticator apps
// ([Service.BeginTOTP]), passkeys ([Service.BeginPasskeyRegistration]), mailed codes
// ([Service.RequestSignInCode]) and providers ([Service.BeginProviderSignIn]). Package
// httpapi/web has pages for all of them, so most applications call none of these.
//
// # Fitting your application
//
// [ProfileField] declares a field of your own, [Config.Validate] adds your own rules,
// and [Service.SendMail] sends your own mails. [Config.BeforeCommit] and
// [Config.AfterCommit] are called for every change. Package usertest sets up a Service
// for your tests.
//
// # Errors
//
// Test for a [Kind] or a [Reason] with [errors.Is]. [Explain] returns the
// [*Error], whose message and field errors are safe to show. If it returns nil,
// the error is an internal fault.
//
// # Upkeep
//
// Start [Service.Run] in a goroutine, which retries mail and sweeps. Call
// [Service.Drain] before closing the store.
package users
