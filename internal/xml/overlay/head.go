package overlay

import (
	"errors"

	"github.com/xmlcsr/xmlcsr/internal/xml/event"
)

// Head is an event.Source of Base's root with nothing in it. It reads no
// further than the root's start tag.
type Head struct{ Base event.Source }

var errHeadRead = errors.New("the head has been read")

// Emit implements event.Source.
func (s Head) Emit(h event.Handler) error {
	if err := s.Base.Emit(header{h}); !errors.Is(err, errHeadRead) {
		return err
	}
	return nil
}

type header struct{ event.Handler }

func (h header) Start(el *event.Element) error {
	if err := h.Handler.Start(el); err != nil {
		return err
	}
	if err := h.End(el); err != nil {
		return err
	}
	return errHeadRead
}
