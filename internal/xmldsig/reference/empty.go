package reference

import (
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/xpath"
)

// This file has every way in which transforms can keep nothing of their input. Such a
// reference holds for any target, so it must not be made, and it grants nothing.

// IsEmpty reports whether the transforms kept nothing, so that the Digest is the same for any target.
func (in *Input) IsEmpty() bool { return in.empty }

// noteStreamed looks at what the scanner has made of the target. The instructions around a root do not count.
func (in *Input) noteStreamed(target *locate.Place) {
	holes := in.job.Holes
	in.empty = in.empty || len(holes) > 0 && holes[0].From == target.Ordinal
	in.noteOutput(&in.stages[0], in.job.Length)
}

// noteFiltered is noteStreamed for a node-set, whose outermost element has the given ordinal.
func (in *Input) noteFiltered(set *xpath.NodeSet, apex int) { in.empty = in.empty || set.Lacks(apex) }

// noteOutput looks at the length of a stage's octets. Filters can keep nodes that are not written, such as comments.
func (in *Input) noteOutput(s *stage, length int64) {
	in.empty = in.empty || len(s.filters) > 0 && length == 0
}

// noteDecoded looks at the length of what the base64 transform gave.
// An element with neither children nor text is data of no octets, which can be signed.
func (in *Input) noteDecoded(length int) {
	target := in.extent.Target
	hasChildren := target != nil && target.End > target.Ordinal+1
	in.empty = in.empty || length == 0 && hasChildren
}

func (in *Input) notePlugInOutput(input, output []byte) {
	in.empty = in.empty || len(output) == 0 && len(input) > 0
}
