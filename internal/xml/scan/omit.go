package scan

import (
	"cmp"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/xml/cover"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
)

// omits reports whether j leaves out an element. The signature is the element's number if it is a ds:Signature, or 0.
func (j *Job) omits(name *event.Name, ordinal, level, signature int) bool {
	for len(j.Skip) > 0 && j.Skip[0].From < ordinal {
		j.Skip = j.Skip[1:]
	}
	if j.Omit.Cosignatures && level == 2 && name.IsSignature() {
		return true
	}
	return signature != 0 && signature == j.Omit.Signature || ordinal+1 == j.Omit.Element ||
		name.Is(j.Omit.Space, j.Omit.Local) || len(j.Skip) > 0 && j.Skip[0].From == ordinal
}

// omit suspends the jobs that leave el out, until it ends.
func (p *pass) omit(el *event.Element, signature bool) (err error) {
	ordinal, number := p.finder.Count()-1, 0
	if signature {
		number = len(p.ordinals)
	}
	p.active = slices.DeleteFunc(p.active, func(j *Job) bool {
		if err != nil || !j.omits(&el.Name, ordinal, p.depth, number) {
			return false
		}
		hole := cover.Hole{From: ordinal, Signature: signature, Absent: true}
		if !signature && len(j.Holes) < placedHoles {
			var size int
			hole.First, size = p.place(nil)
			err = p.Budget.Hold(size)
		}
		j.addHole(hole)
		p.atEnd = append(p.atEnd, pendingEnd{depth: p.depth, resume: j})
		if err = cmp.Or(err, j.writer.StartPart(el, &event.Part{})); err == nil {
			err = cmp.Or(j.writer.End(el), p.charge(omissionCost))
		}
		return true
	})
	return err
}

// placedHoles is how many of a job's holes are given a Place, so that naming them takes no other pass.
const placedHoles = 8

// maxHoles bounds a job's memory. Past it the last hole grows over what lies
// between, which can only make less count as covered.
const maxHoles = 4096

func (j *Job) addHole(h cover.Hole) {
	if len(j.Holes) < maxHoles {
		j.Holes = append(j.Holes, h)
	} else {
		j.Holes[maxHoles-1].Signature = false
		j.Holes[maxHoles-1].Absent = false
	}
}

// insideOmitted reports whether j leaves out the node at place or one of its ancestors, so that nothing remains.
func (p *pass) insideOmitted(j *Job, place *locate.Place) bool {
	for a := place; a != nil && j.Omit != (Omission{}); a = a.Parent {
		number := 0
		if i, found := slices.BinarySearch(p.ordinals, a.Ordinal); found && (a == place || j.Omit.Around) {
			number = i + 1
		}
		if !a.Attr && j.omits(&a.Name, a.Ordinal, a.Level, number) {
			return true
		}
	}
	return false
}
