package oracle_test

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/xmlcsr/xmlcsr/inspect"
	"github.com/xmlcsr/xmlcsr/internal/oracle"
	"github.com/xmlcsr/xmlcsr/internal/oracle/dom"
	"github.com/xmlcsr/xmlcsr/internal/oracle/hostile"
)

// A row is a line of the tree that inspect prints.
type row struct {
	status, name, rest string
	children           []*row
}

// readRows returns a row whose children are the top rows of a report.
func readRows(report string) *row {
	const statusWidth, indentWidth = 10, 3
	blocks := strings.Split(report, "\n\n")
	open := []*row{{}}
	for line := range strings.Lines(blocks[len(blocks)-2]) {
		status := strings.TrimSpace(line[:statusWidth])
		if status == "" {
			continue // a note
		}
		words := strings.TrimLeft(line[statusWidth:], "│├└─ ")
		depth := utf8.RuneCountInString(line[statusWidth:len(line)-len(words)]) / indentWidth
		name, rest, _ := strings.Cut(strings.TrimSpace(words), " ")
		r := &row{status: status, name: name, rest: rest}
		open[depth].children = append(open[depth].children, r)
		open = append(open[:depth+1], r)
	}
	return open[0]
}

func (t *trial) checkInspect() error {
	report, err := inspect.New(context.Background(), bytes.NewReader(t.data), int64(len(t.data)), t.verifier())
	if err != nil {
		return err
	}
	t.count("inspect: reports")
	var text strings.Builder
	if err := report.WriteText(&text); err != nil {
		return err
	}
	if (report.Err == nil) != t.valid || report.Intact != t.valid {
		return fmt.Errorf("it says %s, and Intact is %v", say(report.Err), report.Intact)
	}
	top := readRows(text.String())
	err = checkNoForgeryIsSigned(top)
	if err == nil && t.valid {
		err = t.compareRows(top, t.doc)
	}
	if err != nil {
		return fmt.Errorf("%w\n%s", err, &text)
	}
	return nil
}

func checkNoForgeryIsSigned(r *row) error {
	if (r.status == "signed" || r.status == "context") && strings.Contains(r.name+r.rest, hostile.Forged) {
		return fmt.Errorf("%s %s is called %s", r.name, r.rest, r.status)
	}
	for _, child := range r.children {
		if err := checkNoForgeryIsSigned(child); err != nil {
			return err
		}
	}
	return nil
}

// compareRows compares the rows under parent with the attributes and elements of n, outside signatures.
func (t *trial) compareRows(parent *row, n *dom.Node) error {
	elements := n.Elements()
	for _, r := range parent.children {
		var node *dom.Node
		switch r.name[0] {
		case '"', '<': // a text or an instruction
			continue
		case "…"[0]: // some siblings are folded, so rows and nodes no longer pair off
			return nil
		case '@':
			node = n.Attr(r.name[1:])
		default:
			if len(elements) > 0 && elements[0].Name() == r.name {
				node = elements[0]
				elements = elements[1:]
			}
		}
		switch {
		case node == nil:
			return fmt.Errorf("the row %s is for no node", r.name)
		case oracle.IsSignature(node):
			continue
		case !slices.Contains(t.statuses(node), r.status):
			return fmt.Errorf("%s is called %s, want one of %v", positional(node, false), r.status, t.statuses(node))
		}
		t.count("inspect: nodes compared")
		if err := t.compareRows(r, node); err != nil {
			return err
		}
	}
	return nil
}

// statuses returns those that inspect may give n in a valid document.
func (t *trial) statuses(n *dom.Node) []string {
	unsigned := []string{"UNSIGNED", "partly"}
	var cautious []string
	for _, s := range t.verdict.Signatures {
		for _, r := range s.Grants(false) {
			certain := promised(r, n) || n.Kind == dom.Element && r.KeepsOwnNodes(n)
			switch {
			case certain && (r.CSR || !t.onlyCSR):
				return []string{"signed"}
			case r.Signs(n):
				cautious = append(cautious, "signed")
			}
			related := slices.ContainsFunc(r.Related, func(w *dom.Node) bool { return w.Contains(n) })
			switch {
			case related && n.Name() == "xml:base": // it may have been joined
				cautious = append(cautious, "context")
			case related, n == r.Created && n.Kind == dom.Attribute:
				unsigned = []string{"context"}
			}
		}
	}
	return append(cautious, unsigned...)
}
