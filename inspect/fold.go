package inspect

import "hash/maphash"

// These keep a report small. Only what has the status of the row before it, or
// of the row above it, is ever left out.
const (
	likeRun     = 5       // siblings of one name that are shown before the rest fold
	unlikeRun   = 50      // likewise, whatever their names
	subtreeRows = 1500    // past this, a subtree of one status loses its lower levels
	softRows    = 5000    // past this, only a change of status earns a row
	hardRows    = 200_000 // past this there is no report
)

// An outline is what two siblings must share for one to stand for the other.
type outline struct {
	status    *status
	signature *signature
	shape     uint64
	hideable  bool
}

func (n *node) outline() outline { return outline{n.status, n.signature, n.shape, n.hideable} }

// add gives the open element its next child, which is complete. In a long run of
// siblings with one outline, the child is folded into a row that only counts them.
func (b *builder) add(n *node) {
	n.rows++
	b.rows++
	if !n.mixed {
		b.prune(n)
	}
	for i := 0; n.mixed && i < len(n.children); i++ {
		if c := n.children[i]; c.folded == 0 {
			n.shape = maphash.Comparable(b.seed, shapeStep{n.shape, c.name, c.outline()})
		}
	}
	f := &b.open[len(b.open)-1]
	f.inside += 1 + n.inside
	f.mixed = f.mixed || n.mixed || n.status != f.status || n.signature != nil || n.hideable
	var last *node
	if len(f.children) > 0 {
		last = f.children[len(f.children)-1]
	}
	switch {
	case last == nil || last.outline() != n.outline() || len(b.open) == 1 && n.inside > 0:
		f.startRun()
	case last.name == n.name:
		f.like++
		f.unlike++
	case n.mixed: // its name is part of what it shows
		f.startRun()
	default:
		f.like = 1
		f.unlike++
	}
	if f.like <= likeRun && f.unlike <= unlikeRun && (f.unlike == 1 || b.rows <= softRows) {
		f.children = append(f.children, n)
		f.rows += n.rows
		return
	}
	b.rows -= n.rows
	if last.folded == 0 {
		last = &node{name: n.name, status: n.status, shape: n.shape, mixed: n.mixed, hideable: n.hideable, rows: 1}
		f.children = append(f.children, last)
		f.rows++
		b.rows++
	}
	last.folded++
	last.varied = last.varied || last.name != n.name
	if f.like > likeRun { // so that a long run of one name does not hide the next name
		f.unlike--
	}
}

// A shapeStep is what is hashed to extend a node's shape by one child.
type shapeStep struct {
	before uint64
	name   string
	outline
}

// startRun begins both runs anew, with the child that is being added.
func (f *frame) startRun() {
	f.like = 1
	f.unlike = 1
}

// prune drops detail from a subtree that has one status throughout.
func (b *builder) prune(n *node) {
	drop := func(from *node) {
		b.rows -= from.rows - 1
		from.children = nil
		from.rows = 1
	}
	if n.rows > subtreeRows {
		for _, c := range n.children {
			drop(c)
		}
		n.rows = 1 + len(n.children)
	}
	if b.rows > softRows {
		drop(n)
	}
}
