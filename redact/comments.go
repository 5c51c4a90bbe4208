package redact

import (
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/verify"
)

// commentBytes is about the memory that removing a comment takes.
const commentBytes = 96

// comments is the event.Source of a file that notes, as it is first read, where each comment stands.
type comments struct {
	file     event.Source
	maxBytes int
	found    []comment
	isRead   bool
}

// A comment has the arguments of [parse.CommentLocator].
type comment struct {
	begin, end int64
	partsText  bool
}

func (c *comments) Emit(h event.Handler) error {
	if c.isRead {
		return c.file.Emit(h)
	}
	c.isRead = true
	return c.file.Emit(commentLocator{h, c})
}

type commentLocator struct {
	event.Handler
	comments *comments
}

func (l commentLocator) CommentAt(begin, end int64, partsText bool) error {
	c := l.comments
	c.found = append(event.WithRoom(c.found), comment{begin, end, partsText})
	return limit.Check(commentBytes*len(c.found), c.maxBytes, "DisclosureBytes", "bytes of memory for comments to remove")
}

// appendRemovals adds to the placeholders the edits that remove the comments outside
// the hidden elements. Those in the signatures stay, since they may be signed.
func (c *comments) appendRemovals(placeholders []parse.Insert, signatures []*verify.Signature) []parse.Insert {
	hidden := placeholders
	outside := slices.DeleteFunc(c.found, func(found comment) bool {
		for len(signatures) > 0 && signatures[0].Found.End <= found.begin {
			signatures = signatures[1:]
		}
		for len(hidden) > 0 && hidden[0].Offset+hidden[0].Replaces <= found.begin {
			hidden = hidden[1:]
		}
		return len(signatures) > 0 && signatures[0].Found.Begin <= found.begin || len(hidden) > 0 && hidden[0].Offset <= found.begin
	})
	edits := slices.Grow(placeholders, len(outside)+cap(placeholders)-len(placeholders))
	for _, found := range outside {
		markup := ""
		if found.partsText {
			markup = "<!---->"
		}
		edits = append(edits, replacement(found.begin, found.end, markup))
	}
	return edits
}
