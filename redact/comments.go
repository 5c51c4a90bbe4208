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

// comments is the event.Source of a file that notes, as it is first read, what would remove each comment.
type comments struct {
	file     event.Source
	maxBytes int
	removals []parse.Insert
	isRead   bool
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
	removal := parse.Insert{Offset: begin, Replaces: end - begin}
	if partsText {
		removal.Markup = "<!---->"
	}
	c := l.comments
	if len(c.removals) == cap(c.removals) { // doubling leaves less garbage than append's growth
		c.removals = slices.Grow(c.removals, len(c.removals))
	}
	c.removals = append(c.removals, removal)
	return limit.Check(commentBytes*len(c.removals), c.maxBytes, "DisclosureBytes", "bytes of memory for comments to remove")
}

// outside returns the removals of the comments that are in none of the signatures, which may have signed their own.
func (c *comments) outside(signatures []*verify.Signature) []parse.Insert {
	return slices.DeleteFunc(c.removals, func(removal parse.Insert) bool {
		for len(signatures) > 0 && signatures[0].Found.End <= removal.Offset {
			signatures = signatures[1:]
		}
		return len(signatures) > 0 && signatures[0].Found.Begin <= removal.Offset
	})
}
