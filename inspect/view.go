package inspect

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// A view is a Report in words, for either form of output.
type view struct {
	Title      string
	Verdict    mark
	Summary    string
	Warnings   []string
	Problems   []string
	Signatures []*signature
	Legend     []entry
	Comments   string
	Rows       []row
}

// A mark names a state by a word, a sign and a style, so that none depends on colour.
type mark struct{ Word, Sign, Class string }

var marks = [levelCount]mark{
	unsigned: {"UNSIGNED", "?", "unsigned"},
	partly:   {"partly", "…", "partly"},
	bound:    {"context", "≈", "context"},
	signed:   {"signed", "✓", "signed"},
	redacted: {"HIDDEN", "■", "hidden"},
	failed:   {"FAILED", "✗", "failed"},
}

var meanings = [levelCount]string{
	unsigned: "nobody signed it, and anyone can change it",
	partly:   "not signed itself; see what is in it",
	bound:    "unchanged, but nobody answers for it",
	signed:   "unchanged since it was signed",
	redacted: "signed, and then taken out",
	failed:   "in a part that does not verify",
}

type entry struct {
	mark
	Count   int
	Meaning string
}

type note struct {
	mark
	Text string
}

// A row is a node in words. Its children follow it in the view's list.
type row struct {
	mark
	Name, Value string
	Aside       string // the report's own words
	Notes       []note
	Depth       int
	Last        bool // among its siblings
	Below       int  // how many of the next rows are under it
	Inside      int
	Begins      bool // its status is not its parent's
	Plain       bool // it and all in it have the parent's status
}

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

func (r *Report) view() *view {
	v := &view{Title: clip(r.Title, maxMessage), Signatures: r.signatures, Problems: explainAll(r.problems, maxListed)}
	v.Verdict, v.Summary = r.verdict()
	if r.anonymous && len(r.signatures) > 0 {
		v.Warnings = append(v.Warnings, "The signers are not authenticated. No key is trusted, so each signature "+
			"was checked under the key that it carries, and anyone can sign under any name.")
	}
	if r.webEncoding {
		v.Warnings = append(v.Warnings, "The signatures hold only under the web's tables for the document's encoding. "+
			"Other parsers read a few characters differently from what is shown here.")
	}
	for _, s := range []level{signed, redacted, bound, partly, failed, unsigned} {
		if s != redacted || r.totals[s] > 0 {
			v.Legend = append(v.Legend, entry{marks[s], r.totals[s], meanings[s]})
		}
	}
	if r.comments > 0 {
		v.Comments = "Not shown: " + count(r.comments, "comment") + ". Comments never count as signed."
	}
	v.addRows(r.nodes, nil, 0)
	return v
}

func (r *Report) verdict() (mark, string) {
	broken := 0
	for _, s := range r.signatures {
		if !s.Holds {
			broken++
		}
	}
	all := count(len(r.signatures), "signature")
	left := "Nothing is left unsigned."
	if n := r.totals[unsigned]; n > 0 {
		left = "Nobody signed " + count(n, "node") + "."
	}
	if n := r.totals[redacted]; n > 0 {
		left += " A holder has hidden " + count(n, "element") + "."
	}
	switch {
	case len(r.signatures) == 0:
		return mark{"NOT SIGNED", "?", "unsigned"}, "The document has no signature."
	case broken > 0:
		return mark{"NOT VALID", "✗", "failed"}, fmt.Sprintf("%s, %d failing. %s", all, broken, left)
	case !r.Intact:
		return mark{"NOT VALID", "✗", "failed"}, fmt.Sprintf("%s, none failing, but a requirement is not met. %s", all, left)
	case r.anonymous:
		return mark{"NOT AUTHENTICATED", "?", "unsigned"}, fmt.Sprintf("%s, none failing. %s", all, left)
	case r.totals[unsigned] > 0:
		return mark{"VALID, WITH UNSIGNED PARTS", "?", "unsigned"}, fmt.Sprintf("%s, none failing. %s", all, left)
	case r.totals[redacted] > 0:
		return mark{"VALID, WITH HIDDEN PARTS", "■", "hidden"}, fmt.Sprintf("%s, none failing. %s", all, left)
	}
	return mark{"VALID", "✓", "signed"}, fmt.Sprintf("%s, none failing. %s", all, left)
}

func (v *view) addRows(nodes []*node, parent *status, depth int) {
	for i, n := range nodes {
		at := len(v.Rows)
		r := n.row(parent)
		r.Depth = depth
		r.Last = i == len(nodes)-1
		v.Rows = append(v.Rows, r)
		above := n.status
		if n.signature != nil { // its row shows the signature's verdict, so what is in it must state its own
			above = nil
		}
		v.addRows(n.children, above, depth+1)
		v.Rows[at].Below = len(v.Rows) - at - 1
	}
}

func (n *node) row(parent *status) row {
	begins := n.status != parent
	r := row{
		mark:   marks[n.status.level],
		Name:   clip(n.name, maxName),
		Inside: n.inside,
		Begins: begins,
		Plain:  !begins && !n.mixed,
	}
	if n.folded > 0 {
		what := cmp.Or(r.Name, "text")
		if n.varied {
			what = "nodes of various names"
		}
		r.Name = ""
		r.Aside = fmt.Sprintf("… %d more %s, with the same status", n.folded, what)
		return r
	}
	if n.hasValue {
		r.Value = quote(n.value, maxValue)
	}
	if n.inside > 0 && len(n.children) == 0 {
		r.Aside = inside(n.inside)
	}
	if n.hideable {
		r.Aside = strings.TrimSpace(r.Aside + " (may be hidden)")
		r.Plain = false
	}
	if s := n.signature; s != nil {
		r.mark = s.Mark()
		r.Aside = s.String()
		r.Begins = true
		r.Plain = false
	}
	if begins {
		for _, c := range n.status.beyond(parent) {
			r.Notes = append(r.Notes, note{marks[c.level], c.text})
		}
	}
	return r
}

// beyond returns the notes that s adds to parent's or, if it lacks any of those, all of its own.
func (s *status) beyond(parent *status) []claim {
	if parent == nil {
		return s.notes
	}
	added := slices.DeleteFunc(slices.Clone(s.notes), func(c claim) bool { return slices.Contains(parent.notes, c) })
	if len(added) == 0 || len(s.notes)-len(added) < len(parent.notes) {
		return s.notes
	}
	return added
}

func inside(n int) string { return "(" + count(n, "node") + " inside)" }

// Mark returns the signature's verdict.
func (s *signature) Mark() mark {
	if s.Holds {
		return mark{"holds", "✓", "holds"}
	}
	return marks[failed]
}
