package usercsv

import (
	"fmt"
	"strconv"

	"github.com/userkit/userkit/users"
)

const maxWarnings = 100

// warnings keeps each text once, with the first line that caused it.
type warnings struct {
	texts  []string
	causes map[string]*cause
	more   int
}

type cause struct{ firstLine, count int }

// add takes the line 0 for the file as a whole.
func (w *warnings) add(line int, text string) {
	switch known := w.causes[text]; {
	case known != nil:
		known.count++
	case len(w.texts) == maxWarnings:
		w.more++
	default:
		if w.causes == nil {
			w.causes = map[string]*cause{}
		}
		w.texts, w.causes[text] = append(w.texts, text), &cause{firstLine: line, count: 1}
	}
}

func (w *warnings) list() []string {
	var list []string
	for _, text := range w.texts {
		switch c := w.causes[text]; {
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

// faultAt is a fault after which the file can't be read on. The line and the
// column may be 0.
func faultAt(line, column int, format string, args ...any) error {
	message := fmt.Sprintf(format, args...)
	if line == 0 {
		return &users.Error{Kind: users.ErrInvalid, Message: message}
	}
	return &users.Error{Kind: users.ErrInvalid, Message: "nothing was imported", Fields: []users.FieldError{
		{Code: users.CodeInvalid, Message: message, Line: line, Column: column},
	}}
}

// quote shows the start of a cell in a message.
func quote(cell string) string {
	const longest = 60
	if runes := []rune(cell); len(runes) > longest {
		cell = string(runes[:longest]) + "…"
	}
	return strconv.Quote(cell)
}
