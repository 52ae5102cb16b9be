package web_test

import (
	"cmp"
	"encoding/xml"
	"errors"
	"io"
	"net/url"
	"slices"
	"strings"
	"testing"
)

// A node is an element, or with no tag a text.
type node struct {
	tag, data string
	attrs     map[string]string
	parent    *node
	children  []*node
}

func parseHTML(t testing.TB, html string) *node {
	t.Helper()
	decoder := xml.NewDecoder(strings.NewReader(html))
	decoder.Strict, decoder.AutoClose, decoder.Entity = false, xml.HTMLAutoClose, xml.HTMLEntity
	root := &node{}
	for open := root; ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return root
		}
		must(t, err)
		switch token := token.(type) {
		case xml.StartElement:
			n := &node{tag: token.Name.Local, attrs: map[string]string{}, parent: open}
			for _, attr := range token.Attr {
				n.attrs[attr.Name.Local] = attr.Value
			}
			open.children, open = append(open.children, n), n
		case xml.EndElement:
			open = open.parent
		case xml.CharData:
			open.children = append(open.children, &node{data: string(token)})
		}
	}
}

func (n *node) has(attr string) bool {
	_, ok := n.attrs[attr]
	return ok
}

func (n *node) isControl() bool { return n.tag == "input" || n.tag == "select" || n.tag == "textarea" }

// all returns the elements below n that have a tag, or with "" any.
func (n *node) all(tag string) (found []*node) {
	for _, child := range n.children {
		if child.tag != "" && (tag == "" || child.tag == tag) {
			found = append(found, child)
		}
		found = append(found, child.all(tag)...)
	}
	return found
}

func (n *node) with(attr, value string) []*node {
	return slices.DeleteFunc(n.all(""), func(e *node) bool { return value == "" || e.attrs[attr] != value })
}

// labelled returns the last match, so that the content wins over the menu.
func (n *node) labelled(tag, label string) *node {
	for _, e := range slices.Backward(n.all(tag)) {
		if e.text() == label || e.attrs["aria-label"] == label {
			return e
		}
	}
	return nil
}

func (n *node) rawText() string {
	var text strings.Builder
	text.WriteString(n.data)
	for _, child := range n.children {
		if !child.has("aria-hidden") {
			text.WriteString(child.rawText())
		}
	}
	return text.String()
}

func (n *node) text() string { return strings.Join(strings.Fields(n.rawText()), " ") }

// values returns what the controls below n send once the input is entered.
func (n *node) values(t testing.TB, entered input) (url.Values, input) {
	t.Helper()
	values, files := url.Values{}, input{}
	for name := range entered {
		if len(n.with("name", name)) == 0 {
			t.Fatalf("the form has no control %q", name)
		}
	}
	for _, control := range n.all("") {
		name, value := control.attrs["name"], control.attrs["value"]
		text, typed := entered[name]
		switch {
		case !control.isControl():
		case control.attrs["type"] == "file":
			files[name] = text
		case control.attrs["type"] == "checkbox":
			if typed && slices.Contains(strings.Split(text, ","), value) || !typed && control.has("checked") {
				values.Add(name, value)
			}
		case typed:
			values.Add(name, text)
		case control.tag == "select":
			values.Add(name, append(control.with("selected", "selected"), control.all("option")...)[0].attrs["value"])
		default:
			values.Add(name, cmp.Or(value, strings.ReplaceAll(control.rawText(), "\n", "\r\n")))
		}
	}
	return values, files
}
