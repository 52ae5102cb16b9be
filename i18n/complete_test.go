package i18n

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"io/fs"
	"maps"
	"os"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// These tests read the English messages out of the source, and hold the built-in
// translations against them. New checks that the placeholders agree.

// A sourceText is a message, and the file that has it.
type sourceText struct {
	text, file string

	// isError marks the text of a refusal. It has fmt's verbs in place of
	// placeholders, and is recognized only after they are filled in.
	isError bool
}

var project = os.DirFS("..")

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// sourceFiles returns the files under the folders, less tests and their data.
func sourceFiles(folders ...string) (files []string) {
	for _, folder := range folders {
		must(0, fs.WalkDir(project, folder, func(name string, entry fs.DirEntry, err error) error {
			if err == nil && entry.Name() == "testdata" {
				return fs.SkipDir
			}
			if err == nil && !entry.IsDir() && !strings.HasSuffix(name, "_test.go") {
				files = append(files, name)
			}
			return err
		}))
	}
	return files
}

// eachLiteral calls found with the strings of a Go file, and the node that holds each.
func eachLiteral(file string, found func(text string, literal, parent ast.Node)) {
	syntax := must(parser.ParseFile(token.NewFileSet(), file, must(fs.ReadFile(project, file)), 0))
	ast.PreorderStack(syntax, nil, func(node ast.Node, stack []ast.Node) bool {
		if literal, ok := node.(*ast.BasicLit); ok && literal.Kind == token.STRING {
			found(must(strconv.Unquote(literal.Value)), literal, stack[len(stack)-1])
		}
		return true
	})
}

var (
	templateCall    = regexp.MustCompile(`[{(|=]-?\s*t\s+("(?:[^"\\]|\\.)*")`)
	translatingFunc = regexp.MustCompile(`(^|\.)(t|T|Msg|(l|lang|Lang)\.(Text|HTML))$`)
)

// fieldNames are how a page names a faulty field that its form doesn't have.
var fieldNames = []string{
	"challenge", "code", "current password", "email", "login", "name", "new password", "passkey", "password", "token", "username",
}

// markedTexts returns what the pages and mails pass to a translating function.
func markedTexts() (texts []sourceText) {
	for _, name := range fieldNames {
		texts = append(texts, sourceText{text: name, file: "fieldNames"})
	}
	for _, file := range sourceFiles("httpapi/web", "mail", "i18n") {
		switch path.Ext(file) {
		case ".html", ".txt", ".subject":
			for _, call := range templateCall.FindAllSubmatch(must(fs.ReadFile(project, file)), -1) {
				texts = append(texts, sourceText{text: must(strconv.Unquote(string(call[1]))), file: file})
			}
		case ".go":
			eachLiteral(file, func(text string, literal, parent ast.Node) {
				if call, ok := parent.(*ast.CallExpr); ok && call.Args[0] == literal && translatingFunc.MatchString(types.ExprString(call.Fun)) {
					texts = append(texts, sourceText{text: text, file: file})
				}
			})
		}
	}
	return texts
}

// errorSentence tells a refusal from a key, a format or an internal error, which
// starts with its package's name and a colon.
var errorSentence = regexp.MustCompile(`^[a-z][a-z'-]* .*\S$`)

// errorTexts returns every string that reads like a refusal, from the packages
// whose refusals reach the pages.
func errorTexts() (texts []sourceText) {
	for _, file := range sourceFiles("users", "httpapi/internal/wire") {
		if path.Ext(file) != ".go" {
			continue
		}
		eachLiteral(file, func(text string, _, _ ast.Node) {
			if errorSentence.MatchString(text) {
				texts = append(texts, sourceText{text, file, true})
			}
		})
	}
	return texts
}

var verb = regexp.MustCompile(`%[\d.]*[a-zA-Z]`)

// shape is what a format and a message that stands for it have in common.
func shape(text string) string {
	return placeholder.ReplaceAllString(verb.ReplaceAllString(text, "{x}"), "{}")
}

// englishOnly reports whether testdata/english-only.txt names a text or its file.
func englishOnly() func(sourceText) bool {
	lines := strings.Split(string(must(os.ReadFile("testdata/english-only.txt"))), "\n")
	return func(s sourceText) bool {
		return slices.ContainsFunc(lines, func(line string) bool {
			prefix, isPath := strings.CutPrefix(line, "path ")
			return isPath && strings.HasPrefix(s.file, prefix) || line == s.text
		})
	}
}

func TestEveryMessageIsTranslatedAndEveryTranslationUsed(t *testing.T) {
	texts := slices.DeleteFunc(append(markedTexts(), errorTexts()...), englishOnly())
	catalog := must(New(nil))
	for _, l := range catalog.Languages()[1:] {
		byShape := map[string]string{}
		for message := range l.translations {
			byShape[shape(message)] = message
		}
		used := map[string]bool{}
		for _, s := range texts {
			message := s.text
			if found, ok := byShape[shape(s.text)]; ok && s.isError {
				message = found
				// The Service's finished message must lead back to this one.
				finished := verb.ReplaceAllString(s.text, "7")
				if got, _ := l.recognize(finished); got != l.Text(message, 7, 7, 7) {
					t.Errorf("%s: %q is translated as %q", l.Tag(), finished, got)
				}
			}
			if !l.Has(message) && !used[message] {
				t.Errorf("%s lacks %q, from %s; translate it, or list it in testdata/english-only.txt", l.Tag(), message, s.file)
			}
			used[message] = true
		}
		for _, message := range slices.Sorted(maps.Keys(l.translations)) {
			if !used[message] && englishSettings[message] == "" {
				t.Errorf("%s has %q, which no page or mail shows", l.Tag(), message)
			}
		}
	}
}

func TestEveryTranslationHasItsLanguagesPluralForms(t *testing.T) {
	for _, l := range must(New(nil)).Languages()[1:] {
		for name := range englishSettings {
			if !l.Has(name) {
				t.Errorf("%s lacks %s", l.Tag(), name)
			}
		}
		for message, translation := range l.translations {
			if !strings.Contains(message, "{count}") || !strings.Contains(message, "|") {
				continue
			}
			for n := range int64(102) {
				if _, ok := translation[pluralForm(l.tag, n+1)]; !ok {
					t.Errorf("%s has no form of %q for %d", l.Tag(), message, n+1)
					break
				}
			}
		}
	}
}
