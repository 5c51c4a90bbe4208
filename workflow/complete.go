package workflow

import (
	"fmt"
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/sigpart"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
)

// maxNamedNodes is how many unsigned nodes are named; the rest are counted.
const maxNamedNodes = 10

// unsignedNodes finds the nodes that Complete forbids. It asks what the policy selects, not what
// the signatures cover: the roles are held to their selectors anyway, and a
// signer cannot make an addition acceptable by binding it as more context.
type unsignedNodes struct {
	named           []error // for the first maxNamedNodes
	count           int     // of all
	insideSignature error   // the first inside a signature
	// amidText has the ordinals of the elements in which a signature stands beside text that is signed or bound.
	amidText map[int]bool

	finder         *locate.Finder
	documentSigned bool // a role signs the whole document, with the instructions outside the root
	open           []openElement
	selectedAttrs  map[*event.Attr]bool // of the latest element
}

// An openElement is what is known of an element whose end has not been read.
type openElement struct {
	zone         sigpart.Zone
	selected     bool // it is, or is inside, a part or context
	time         bool // its text is the creation time
	needed       bool // it is on the path of something that is bound, or that the policy names
	hasText      bool // other than white space
	hasSignature bool // a signature is its child
	countBefore  int  // how many unsigned nodes there were when it started

	der sigpart.DERText // in the zone PropertyData
}

func (u *unsignedNodes) start(el *event.Element, z sigpart.Zone, hits []locate.Hit, selectors []*selector) {
	c := openElement{zone: z, countBefore: u.count}
	if len(u.open) > 0 {
		parent := &u.open[len(u.open)-1]
		// A later signer who binds an earlier signature does not answer for what was added inside it.
		c.selected = parent.selected && z == sigpart.Document
		if z == sigpart.Signature {
			parent.hasSignature = true
		}
		if parent.zone == sigpart.Object && (z == sigpart.Signature || z == sigpart.Disclosures || z.IsProperty()) {
			parent.needed = true
		}
	}
	clear(u.selectedAttrs)
	for _, hit := range hits {
		switch sel := selectors[hit.Tag]; {
		case z != sigpart.Document || sel.use == asSibling:
		case sel.use == asParent:
			c.needed = c.needed || isPlainPath(sel.text)
		case hit.Attr != nil:
			if u.selectedAttrs == nil {
				u.selectedAttrs = map[*event.Attr]bool{}
			}
			u.selectedAttrs[hit.Attr] = true
			c.needed = true
		case sel.use == asTime:
			c.time = true
			c.needed = true
		default:
			c.selected = true
		}
	}
	u.open = append(u.open, c)
	for i := 0; i < len(el.Attrs) && !c.selected; i++ {
		if a := &el.Attrs[i]; !u.selectedAttrs[a] && !z.OwnsAttr(el, a) {
			u.add("", a)
		}
	}
}

// isPlainPath reports whether a selector names every element on its way.
func isPlainPath(selector string) bool {
	return selector[0] == '/' && !strings.Contains(selector, "//") && !strings.Contains(selector, "*")
}

func (u *unsignedNodes) end() {
	n := len(u.open) - 1
	c := u.open[n]
	if c.hasSignature && c.hasText && (c.selected || c.time) {
		u.amidText[u.finder.Place(nil).Ordinal] = true
	}
	if c.zone == sigpart.PropertyData && !c.der.IsWhole() {
		u.add("the text in ", nil)
	}
	if c.zone.IsContent() && !c.selected && !c.needed {
		// Name the element once, in place of all that is in it.
		u.count = c.countBefore
		u.named = u.named[:min(c.countBefore, len(u.named))]
		u.add("", nil)
	}
	u.open = u.open[:n]
	if n > 0 && c.zone == sigpart.Document && (c.selected || c.needed) {
		u.open[n-1].needed = true
	}
}

func (u *unsignedNodes) text(text string) {
	c := &u.open[len(u.open)-1]
	if c.zone == sigpart.PropertyData {
		c.der.Read(text)
		return
	}
	if c.hasText || xmlchar.Trim(text) == "" {
		return
	}
	c.hasText = true
	if !c.selected && !c.time && !c.zone.OwnsText() {
		u.add("the text in ", nil)
	}
}

func (u *unsignedNodes) instruction(target string) {
	if len(u.open) == 0 {
		if !u.documentSigned {
			u.report(unsignedNode("", fmt.Sprintf("the instruction <?%.80s?> outside the root", target)))
		}
	} else if c := u.open[len(u.open)-1]; !c.selected && c.zone != sigpart.Authenticated {
		u.add(fmt.Sprintf("the instruction <?%.80s?> in ", target), nil)
	}
}

// add reports the open element, something in it, or its attribute.
func (u *unsignedNodes) add(what string, attr *event.Attr) {
	firstInSignature := u.insideSignature == nil && u.open[len(u.open)-1].zone != sigpart.Document
	if u.count >= maxNamedNodes && !firstInSignature {
		u.count++
		return
	}
	path := u.finder.Place(attr).String()
	err := unsignedNode(path, what+path)
	u.report(err)
	if firstInSignature {
		u.insideSignature = err
	}
}

func unsignedNode(path, what string) error {
	return refusal(path, "no role signs %s, and the policy allows nothing unsigned", what)
}

func (u *unsignedNodes) report(err error) {
	u.count++
	if u.count <= maxNamedNodes {
		u.named = append(u.named, err)
	}
}

func (u *unsignedNodes) faults() []error {
	if more := u.count - len(u.named); more > 0 {
		return append(u.named, refusal("", "%d more nodes are unsigned", more))
	}
	return u.named
}
