package locate

import (
	"math"
	"slices"
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/sigpart"
)

// A Finder follows a document's elements, labels them, and matches any number
// of queries in one pass. Queries share a trie, so an element costs about the
// same however many there are.
type Finder struct {
	ids       IDNames
	trie      node
	byID      map[string][]int
	byOrdinal map[int][]numbered

	zones      sigpart.Tracker
	paths      map[int]bool  // by tag, those that skip markup: whether the last step is a name, not *
	passedOver map[int]bool  // by ordinal
	exceptions map[int][]int // by ordinal, the tags of the queries that do not find that element

	frames  []*frame // frames[0] stands for the document
	depth   int
	ordinal int
	active  []*node // the trie nodes that each open element's children can follow
	hits    []Hit
}

// A Hit says that the query added with Tag finds the element that just started,
// or, if Attr is set, that attribute of it.
type Hit struct {
	Tag  int
	Attr *event.Attr
}

type numbered struct {
	tag  int
	attr string // "@" and a qualified name, or empty for the element
}

type frame struct {
	el      *event.Element
	ordinal int
	label
	place    *Place // made on demand
	children siblings
	active   int // where its nodes begin in Finder.active
}

type node struct {
	next   map[test]*node
	forms  uint8  // which shapes of test next has, to spare lookups
	names  uint64 // likewise, the nameBit of each
	deep   *node  // reached by "//"
	sticky bool   // this is such a node: it stays active all the way down
	tags   []int
	attrs  map[test][]int
	later  []tail // not yet in the trie
}

// A tail is the rest of a query. It enters the trie only once an element has
// reached it, so that a long locator that finds nothing costs little memory.
type tail struct {
	steps []step
	tag   int
}

// eagerSteps is how many steps enter the trie at a time.
const eagerSteps = 16

const (
	formExact = 1 << (2 * iota) // each is followed by its form with a position
	formLocal
	formStar
)

// Reset makes f ready for a new document, with no queries and nothing of the last one.
func (f *Finder) Reset(ids IDNames) {
	clear(f.byID)
	clear(f.byOrdinal)
	clear(f.paths)
	f.zones.Reset()
	*f = Finder{
		ids: ids, byID: f.byID, byOrdinal: f.byOrdinal, zones: f.zones, paths: f.paths,
		frames: f.frames, active: event.Emptied(f.active), hits: event.Emptied(f.hits),
	}
	for _, fr := range f.frames {
		*fr = frame{children: siblings{names: event.Emptied(fr.children.names)}}
	}
	f.frames = event.Deepen(f.frames[:0])
}

// PassOver names, by ordinal, the signatures that are not checked. All that is in them counts as content.
func (f *Finder) PassOver(signatures map[int]bool) { f.passedOver = signatures }

// Zone returns what the open element is to the signature around it.
func (f *Finder) Zone() sigpart.Zone { return f.zones.Zone() }

// Add makes Start report tag for what q finds; for the whole document, the root.
func (f *Finder) Add(q Query, tag int) {
	switch q.Key.kind {
	case document, byOrdinal:
		addTag(&f.byOrdinal, q.Key.ordinal, numbered{tag, q.Key.text})
		return
	case byID:
		addTag(&f.byID, q.Key.text, tag)
		if q.Key.ordinal > 0 {
			addTag(&f.exceptions, q.Key.ordinal, tag)
		}
		return
	}
	if q.SkipsMarkup() {
		if f.paths == nil {
			f.paths = map[int]bool{}
		}
		f.paths[tag] = q.steps[len(q.steps)-1].local != "*"
	}
	f.trie.add(q.steps, tag)
}

func (n *node) add(steps []step, tag int) {
	for i, s := range steps {
		if i == eagerSteps {
			n.later = append(n.later, tail{steps[i:], tag})
			return
		}
		if s.deep {
			if n.deep == nil {
				n.deep = &node{sticky: true}
			}
			n = n.deep
		}
		if s.attr {
			addTag(&n.attrs, s.test, tag)
			return
		}
		n = n.child(s.test)
	}
	n.tags = append(n.tags, tag)
}

func addTag[K comparable, T int | numbered](m *map[K][]T, key K, tag T) {
	if *m == nil {
		*m = map[K][]T{}
	}
	(*m)[key] = append((*m)[key], tag)
}

func (n *node) child(t test) *node {
	if n.next[t] == nil {
		if n.next == nil {
			n.next = map[test]*node{}
		}
		form := uint8(formExact)
		if t.local == "*" {
			form = formStar
		} else if t.anySpace {
			form = formLocal
		}
		if t.position != 0 {
			form <<= 1
		}
		n.next[t] = new(node)
		n.forms |= form
		n.names |= nameBit(t.local)
	}
	return n.next[t]
}

// nameBit returns one of 64 bits for a local name, or all of them for "*".
func nameBit(local string) uint64 {
	if local == "*" || local == "" {
		return math.MaxUint64
	}
	return 1 << ((len(local)*31 + int(local[0])*7 + int(local[len(local)-1])) % 64)
}

// Start takes the next element. The result is valid until the next call.
func (f *Finder) Start(el *event.Element) []Hit {
	f.depth++
	if f.depth == len(f.frames) {
		f.frames = event.Deepen(f.frames)
	}
	parent := f.frames[f.depth-1]
	fr := f.frames[f.depth]
	if f.ordinal == 0 {
		f.activate(&f.trie, 0)
	}
	fr.el = el
	fr.ordinal = f.ordinal
	fr.Level = f.depth
	fr.place = nil
	fr.active = len(f.active)
	fr.children.reset()
	parent.children.count(&el.Name, &fr.label)
	f.ordinal++
	f.hits = f.hits[:0]
	if parent.active < fr.active {
		f.follow(fr, f.active[parent.active:])
	}
	if len(f.byID) > 0 && len(el.Attrs) > 0 {
		f.matchIDs(el)
	}
	if len(f.byOrdinal) > 0 {
		f.matchOrdinal(el, fr.ordinal)
	}
	if zone := f.zones.Start(el); zone != sigpart.Document {
		f.inSignature(fr, zone)
	}
	return f.hits
}

// inSignature drops the selectors' hits on a signature's own markup.
func (f *Finder) inSignature(fr *frame, zone sigpart.Zone) {
	if zone == sigpart.Signature && f.passedOver[fr.ordinal] {
		f.zones.MarkPassedOver()
	}
	f.hits = slices.DeleteFunc(f.hits, func(hit Hit) bool {
		endsInName, isPath := f.paths[hit.Tag]
		switch {
		case slices.Contains(f.exceptions[fr.ordinal], hit.Tag):
			return true
		case !isPath || zone == sigpart.Foreign:
			return false
		case fr.Level == 2 && zone == sigpart.Object:
			return false // the Object of an enveloping signature is the content
		case hit.Attr != nil:
			return zone.OwnsAttr(fr.el, hit.Attr)
		case fr.Level == 1:
			return false // an enveloping signature is the root all the same
		}
		// Anyone can add a KeyName or an Object, so a path that asks for one by name must see it.
		return !endsInName || !zone.IsOpenToAnyone()
	})
}

func (f *Finder) hit(tags []int, attr *event.Attr) {
	for _, tag := range tags {
		f.hits = append(f.hits, Hit{tag, attr})
	}
}

func (f *Finder) matchOrdinal(el *event.Element, ordinal int) {
	for _, n := range f.byOrdinal[ordinal] {
		if n.attr == "" {
			f.hits = append(f.hits, Hit{Tag: n.tag})
		} else if i := slices.IndexFunc(el.Attrs, func(a event.Attr) bool { return a.QName() == n.attr[1:] }); i >= 0 {
			f.hits = append(f.hits, Hit{n.tag, &el.Attrs[i]})
		}
	}
	delete(f.byOrdinal, ordinal)
}

func (f *Finder) matchIDs(el *event.Element) {
	for i := range el.Attrs {
		if a := &el.Attrs[i]; f.ids.Has(a) {
			// One element may carry the same value as ID and as Id.
			if tags := f.byID[a.Value]; len(tags) > 0 && !slices.Contains(f.hits, Hit{Tag: tags[0]}) {
				f.hit(tags, nil)
			}
		}
	}
}

// activate lets the children of the element whose nodes begin at from follow n.
func (f *Finder) activate(n *node, from int) {
	if n.forms != 0 {
		f.active = append(f.active, n)
	}
	if n.deep != nil && !slices.Contains(f.active[from:], n.deep) {
		f.active = append(f.active, n.deep)
	}
}

func (f *Finder) follow(fr *frame, from []*node) {
	el := fr.el
	for _, n := range from {
		if n.sticky {
			f.active = append(f.active, n)
		}
	}
	name := nameBit(el.Local)
	for _, n := range from {
		for form := uint8(1); form <= n.forms && n.names&name != 0; form <<= 1 {
			t := test{local: el.Local, anySpace: true}
			switch n.forms & form {
			case 0:
				continue
			case formExact:
				t = test{space: el.Space, local: el.Local}
			case formExact << 1:
				t = test{space: el.Space, local: el.Local, position: fr.index}
			case formLocal << 1:
				t.position = fr.position
			case formStar:
				t.local = "*"
			case formStar << 1:
				t.local = "*"
				t.position = fr.child
			}
			if m := n.next[t]; m != nil {
				for _, rest := range m.later {
					m.add(rest.steps, rest.tag)
				}
				m.later = nil
				f.hit(m.tags, nil)
				f.matchAttrs(m, el)
				f.activate(m, fr.active)
			}
		}
	}
	for _, n := range f.active[fr.active:] {
		if n.sticky {
			f.matchAttrs(n, el)
		}
	}
}

func (f *Finder) matchAttrs(n *node, el *event.Element) {
	for i := 0; n.attrs != nil && i < len(el.Attrs); i++ {
		a := &el.Attrs[i]
		f.hit(n.attrs[test{space: a.Space, local: a.Local}], a)
		f.hit(n.attrs[test{local: a.Local, anySpace: true}], a)
	}
}

// End closes the open element.
func (f *Finder) End() {
	fr := f.frames[f.depth]
	if fr.place != nil {
		fr.place.End = f.ordinal
	}
	f.active = f.active[:fr.active]
	f.zones.End()
	f.depth--
}

// Count returns how many elements have started.
func (f *Finder) Count() int { return f.ordinal }

// Place returns the place of the open element, or of attr if that is not nil.
func (f *Finder) Place(attr *event.Attr) *Place {
	p := f.place(f.depth)
	if attr != nil {
		return &Place{Name: own(attr.Name), Parent: p, Attr: true, Ordinal: p.Ordinal, Carrier: p.Carrier}
	}
	return p
}

func (f *Finder) place(depth int) *Place {
	fr := f.frames[depth]
	if depth > 0 && fr.place == nil {
		fr.place = &Place{Name: own(fr.el.Name), Parent: f.place(depth - 1), Ordinal: fr.ordinal, label: fr.label}
		if parent := fr.place.Parent; parent != nil {
			fr.place.Carrier = parent.Carrier
			if parent.Carrier == nil && fr.el.IsSignature() {
				fr.place.Carrier = fr.place
			}
		}
		for i := range fr.el.Attrs {
			if a := &fr.el.Attrs[i]; f.ids.named(a) {
				fr.place.IDs = slices.Insert(fr.place.IDs, 0, strings.Clone(a.Value))
			} else if f.ids.Has(a) {
				fr.place.IDs = append(fr.place.IDs, strings.Clone(a.Value))
			}
		}
	}
	return fr.place
}

// own copies a name, so that a Place keeps no block of input alive. Namespace
// names need no copy: the parser makes its own.
func own(n event.Name) event.Name {
	return event.Name{Prefix: strings.Clone(n.Prefix), Local: strings.Clone(n.Local), Space: n.Space}
}
