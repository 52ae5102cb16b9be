package main

import (
	"flag"
	"fmt"
	"strings"
)

func overview() string {
	var text strings.Builder
	text.WriteString("userkit manages users: a server with a JSON API and an admin console, and its tools.\n\n" +
		"Usage: userkit COMMAND [flags]\n\n")
	for _, c := range commands {
		fmt.Fprintf(&text, "  %-20s %s\n", strings.TrimSpace(c.name+" "+c.arg), c.summary)
	}
	text.WriteString("\nStart with \"userkit serve\". Run \"userkit help COMMAND\" for a command's flags.\n")
	return text.String()
}

func (c command) help(f *flags) string {
	var list strings.Builder
	f.VisitAll(func(one *flag.Flag) {
		value, usage := flag.UnquoteUsage(one)
		if one.DefValue != "" && one.DefValue != "false" && one.DefValue != "0" {
			usage += " (default " + one.DefValue + ")"
		}
		heading := fmt.Sprintf("  %-26s %s", "-"+one.Name+" "+value, f.variableOf(one.Name))
		fmt.Fprintf(&list, "%s\n      %s\n", strings.TrimRight(heading, " "), strings.ReplaceAll(usage, "\n", "\n      "))
	})
	if list.Len() == 0 {
		return fmt.Sprintf("Usage: userkit %s\n\n%s\n", c.name, c.details)
	}
	return fmt.Sprintf("Usage: userkit %s\n\n%s\n\nFlags, with the variable that is read where the flag isn't given:\n%s",
		strings.TrimSpace(c.name+" [flags] "+c.arg), c.details, &list)
}
