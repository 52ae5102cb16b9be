package table

import (
	"fmt"
	"strconv"

	"github.com/userkit/userkit/users"
)

const maxWarnings = 100

// Warnings keeps each text once, with the first line that caused it. The zero
// value is ready to use.
type Warnings struct {
	texts  []string
	causes map[string]*cause
	more   int
}

type cause struct {
	firstLine, count int
	tally            bool
}

// Add notes something about a line, or with the line 0 about the whole file.
func (w *Warnings) Add(line int, text string) { w.add(line, text, false) }

// Tally is Add for what must be told with its number of rows.
func (w *Warnings) Tally(line int, text string) { w.add(line, text, true) }

func (w *Warnings) add(line int, text string, tally bool) {
	switch known := w.causes[text]; {
	case known != nil:
		known.count++
	case len(w.texts) == maxWarnings:
		w.more++
	default:
		if w.causes == nil {
			w.causes = map[string]*cause{}
		}
		w.texts, w.causes[text] = append(w.texts, text), &cause{firstLine: line, count: 1, tally: tally}
	}
}

// List returns the first 100 warnings, and a count of the rest.
func (w *Warnings) List() []string {
	var list []string
	for _, text := range w.texts {
		switch c := w.causes[text]; {
		case c.tally:
			text = fmt.Sprintf("%s: %s", Rows(c.count, c.firstLine), text)
		case c.firstLine > 0 && c.count > 1:
			text = fmt.Sprintf("line %d and %d more: %s", c.firstLine, c.count-1, text)
		case c.firstLine > 0:
			text = fmt.Sprintf("line %d: %s", c.firstLine, text)
		}
		list = append(list, text)
	}
	if w.more > 0 {
		list = append(list, fmt.Sprintf("and %d more warnings", w.more))
	}
	return list
}

// Rows says how many rows a warning is about, and where the first is.
func Rows(count, firstLine int) string {
	if count == 1 {
		return fmt.Sprintf("1 row (line %d)", firstLine)
	}
	return fmt.Sprintf("%d rows (the first on line %d)", count, firstLine)
}

// Fault returns an error after which the file can't be read on. The line and
// the column may be 0.
func Fault(line, column int, format string, args ...any) error {
	message := fmt.Sprintf(format, args...)
	if line == 0 {
		return &users.Error{Kind: users.ErrInvalid, Message: message}
	}
	return &users.Error{Kind: users.ErrInvalid, Message: "nothing was imported", Fields: []users.FieldError{
		{Code: users.CodeInvalid, Message: message, Line: line, Column: column},
	}}
}

// Quote shows the start of a cell in a message.
func Quote(cell string) string {
	const longest = 60
	if runes := []rune(cell); len(runes) > longest {
		cell = string(runes[:longest]) + "…"
	}
	return strconv.Quote(cell)
}
