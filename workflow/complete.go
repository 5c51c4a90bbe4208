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

// unsignedNodes finds what Complete forbids. It asks what the policy selects, not what
// the signatures cover: the roles are held to their selectors anyway, and a
// signer cannot make an addition lawful by binding it as more context.
type unsignedNodes struct {
	named           []error
	count           int
	insideSignature error // the first inside a signature
	// amidText has the ordinals of the elements in which a signature stands beside text that is signed or bound.
	amidText map[int]bool

	finder         *locate.Finder
	documentSigned bool
	open           []container
	spared         map[*event.Attr]bool
}

type container struct {
	zone     sigpart.Zone
	selected bool // it is, or is inside, a part or context
	time     bool // its text is the creation time
	needed   bool // it is on the path of something that is bound, or that the policy names
	hasText  bool // other than white space
	hosts    bool // a signature is its child
	before   int  // the count when it started

	der sigpart.DERText // in the zone PropertyData
}

func (s *unsignedNodes) start(el *event.Element, z sigpart.Zone, hits []locate.Hit, selectors []*selector) {
	c := container{zone: z, before: s.count}
	if n := len(s.open) - 1; n >= 0 {
		// A later signer who binds an earlier signature does not answer for what was slipped into it.
		c.selected = s.open[n].selected && z == sigpart.Document
		s.open[n].hosts = s.open[n].hosts || z == sigpart.Signature
		s.open[n].needed = s.open[n].needed || s.open[n].zone == sigpart.Object && (z == sigpart.Signature || z.IsProperty())
	}
	clear(s.spared)
	for _, hit := range hits {
		switch sel := selectors[hit.Tag]; {
		case z != sigpart.Document || sel.use == asSibling:
		case sel.use == asParent:
			c.needed = c.needed || isPlainPath(sel.text)
		case hit.Attr != nil:
			if s.spared == nil {
				s.spared = map[*event.Attr]bool{}
			}
			s.spared[hit.Attr], c.needed = true, true
		case sel.use == asTime:
			c.time, c.needed = true, true
		default:
			c.selected = true
		}
	}
	s.open = append(s.open, c)
	for i := 0; i < len(el.Attrs) && !c.selected; i++ {
		if a := &el.Attrs[i]; !s.spared[a] && !z.OwnsAttr(el, a) {
			s.add("", a)
		}
	}
}

// isPlainPath reports whether a selector names every element on its way.
func isPlainPath(selector string) bool {
	return selector[0] == '/' && !strings.Contains(selector, "//") && !strings.Contains(selector, "*")
}

func (s *unsignedNodes) end() {
	n := len(s.open) - 1
	c := s.open[n]
	if c.hosts && c.hasText && (c.selected || c.time) {
		s.amidText[s.finder.Place(nil).Ordinal] = true
	}
	if c.zone == sigpart.PropertyData && !c.der.IsWhole() {
		s.add("the text in ", nil)
	}
	if c.zone.IsContent() && !c.selected && !c.needed {
		// Name the element once, in place of all that is in it.
		s.count, s.named = c.before, s.named[:min(c.before, len(s.named))]
		s.add("", nil)
	}
	if s.open = s.open[:n]; n > 0 && c.zone == sigpart.Document && (c.selected || c.needed) {
		s.open[n-1].needed = true
	}
}

func (s *unsignedNodes) text(text string) {
	c := &s.open[len(s.open)-1]
	if c.zone == sigpart.PropertyData {
		c.der.Read(text)
		return
	}
	if c.hasText || xmlchar.Trim(text) == "" {
		return
	}
	if c.hasText = true; !c.selected && !c.time && !c.zone.OwnsText() {
		s.add("the text in ", nil)
	}
}

func (s *unsignedNodes) instruction(target string) {
	if len(s.open) == 0 {
		if !s.documentSigned {
			s.report(unsignedNode("", fmt.Sprintf("the instruction <?%.80s?> outside the root", target)))
		}
	} else if c := s.open[len(s.open)-1]; !c.selected && c.zone != sigpart.Authenticated {
		s.add(fmt.Sprintf("the instruction <?%.80s?> in ", target), nil)
	}
}

// add reports the open element, something in it, or its attribute.
func (s *unsignedNodes) add(what string, attr *event.Attr) {
	first := s.insideSignature == nil && s.open[len(s.open)-1].zone != sigpart.Document
	if s.count >= maxNamedNodes && !first {
		s.count++
		return
	}
	path := s.finder.Place(attr).String()
	err := unsignedNode(path, what+path)
	if s.report(err); first {
		s.insideSignature = err
	}
}

func unsignedNode(path, what string) error {
	return refusal(path, "no role signs %s, and the policy allows nothing unsigned", what)
}

func (s *unsignedNodes) report(err error) {
	if s.count++; s.count <= maxNamedNodes {
		s.named = append(s.named, err)
	}
}

func (s *unsignedNodes) faults() []error {
	if more := s.count - len(s.named); more > 0 {
		return append(s.named, refusal("", "%d more nodes are unsigned", more))
	}
	return s.named
}
