package main

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/userkit/userkit/userimport"
	"github.com/userkit/userkit/users"
)

// importOptions are the options of [userimport.Import], as its messages name them. Each is a flag too.
var importOptions = []string{
	"admin_role", "column", "date_order", "delimiter", "encoding", "existing", "from",
	"hash_config", "hash_file", "keep_ids", "keep_unknown", "plain_passwords", "role", "sheet",
}

var optionMention = regexp.MustCompile(`the option (` + strings.Join(importOptions, "|") + `)\b( \(-[a-z-]+\))?`)

// optionsAsFlags rewords a message of the library for the command line.
func optionsAsFlags(message string) string {
	return optionMention.ReplaceAllStringFunc(message, func(mention string) string {
		return flagOf(optionMention.FindStringSubmatch(mention)[1])
	})
}

// preview shows how a file was read: its columns, its first users, and its counts.
func preview(report userimport.Report) string {
	if report.Rows == 0 {
		return ""
	}
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 3, ' ', 0)
	addRow := func(cells ...string) {
		for i, cell := range cells {
			cells[i] = printable(cell)
		}
		fmt.Fprintf(table, "  %s\n", strings.Join(cells, "\t"))
	}
	addRow("COLUMN", "READ AS")
	for _, column := range report.Columns {
		addRow(column.Title, cmp.Or(column.Field, "(left out)"))
	}
	fmt.Fprintln(table)
	addRow("USERNAME", "EMAIL", "NAME", "ROLES", "STATUS")
	for _, u := range report.First {
		status := cmp.Or(string(u.Status), string(users.StatusActive))
		if !u.SuspendedUntil.IsZero() {
			status = "suspended until " + u.SuspendedUntil.Format(time.DateOnly)
		}
		addRow(u.Username, u.Email, cmp.Or(u.Name, strings.TrimSpace(u.FirstName+" "+u.LastName)), strings.Join(u.Roles, ","), status)
	}
	_ = table.Flush() // it writes to memory
	fmt.Fprintf(&text, "\nOf %s: %s barred, %s verified, %s with a password, %s with a second factor, %s with a provider's identity.\n",
		count(report.Rows, "user"), number(report.Barred), number(report.Verified), number(report.WithPassword),
		number(report.WithSecondFactor), number(report.WithIdentity))
	return text.String()
}

// printable shortens a text from the file, and escapes what a terminal would act on.
func printable(text string) string {
	const most = 60
	if letters := []rune(text); len(letters) > most {
		text = string(letters[:most-1]) + "…"
	}
	if strings.ContainsFunc(text, func(r rune) bool { return !strconv.IsGraphic(r) }) {
		return strconv.QuoteToGraphic(text)
	}
	return text
}

// explain puts each fault of the file on a line of its own.
func (job *importJob) explain(err error) error {
	refusal, ok := errors.AsType[*users.Error](err)
	if !ok || len(refusal.Fields) == 0 {
		return err
	}
	if misused := flagFault(err, importOptions...); misused != nil {
		return misused
	}
	var text strings.Builder
	fmt.Fprintf(&text, "nothing was imported, because of %s:", count(len(refusal.Fields)+refusal.More, "fault"))
	for _, fault := range refusal.Fields {
		text.WriteString("\n  " + optionsAsFlags(fault.Error()))
	}
	if refusal.More > 0 {
		fmt.Fprintf(&text, "\n  and %s more", number(refusal.More))
	}
	if errors.Is(err, users.ErrConflict) {
		text.WriteString("\nFor rows whose user exists already, give -existing skip or -existing update.")
	}
	unknownRole := func(fault users.FieldError) bool { return fault.Field == "roles" && fault.Code == users.CodeUnknown }
	if !job.chosen && slices.ContainsFunc(refusal.Fields, unknownRole) {
		text.WriteString("\nFor the roles of WordPress or another system, give -compat; for your own, give -config; to rename one, give -role.")
	}
	return errors.New(text.String())
}
