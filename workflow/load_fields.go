package workflow

import (
	"slices"
	"strconv"

	"go.yaml.in/yaml/v3"
)

func (l *loader) text(to *string) field {
	return func(at policyPosition, n *yaml.Node) error {
		if n.Kind != yaml.ScalarNode {
			return l.errorf(n.Line, "%s has a list or fields where one value must stand", at.field)
		}
		if n.ShortTag() == "!!null" || n.Value == "" {
			return l.errorf(n.Line, "%s has an empty value (# begins a comment unless it is in quotes)", at.field)
		}
		*to = n.Value
		return nil
	}
}

func (l *loader) boolean(to *bool) field {
	return func(at policyPosition, n *yaml.Node) error {
		if n.ShortTag() != "!!bool" || n.Decode(to) != nil {
			return l.errorf(n.Line, "%s must be true or false", at.field)
		}
		return nil
	}
}

func (l *loader) count(to *int) field {
	return func(at policyPosition, n *yaml.Node) (err error) {
		*to, err = strconv.Atoi(n.Value)
		if err != nil || *to < 1 {
			return l.errorf(n.Line, "%s must be a whole number, 1 or more", at.field)
		}
		return nil
	}
}

// list reads one value or a list of them.
func (l *loader) list(take func(string) error) field {
	return func(at policyPosition, n *yaml.Node) error {
		items := []*yaml.Node{n}
		if n.Kind == yaml.SequenceNode {
			items = n.Content
		}
		for i, item := range items {
			var value string
			if err := l.text(&value)(at, resolved(item)); err != nil {
				return err
			}
			if err := take(value); err != nil {
				return l.errorf(item.Line, "%w", err)
			}
			l.lines[policyPosition{at.role, at.field, i}] = item.Line
		}
		return nil
	}
}

func (l *loader) texts(to *[]string) field {
	return l.list(func(value string) error {
		*to = append(*to, value)
		return nil
	})
}

func (l *loader) subjects(to *[]string) field {
	return func(at policyPosition, n *yaml.Node) error {
		bare := func(item *yaml.Node) bool { return resolved(item).Style == 0 }
		inBrackets := n.Kind == yaml.SequenceNode && n.Style&yaml.FlowStyle != 0
		if inBrackets && len(n.Content) > 1 && slices.ContainsFunc(n.Content, bare) {
			return l.errorf(n.Line, "put each subject in quotes: in brackets, a comma begins the next one")
		}
		return l.texts(to)(at, n)
	}
}
