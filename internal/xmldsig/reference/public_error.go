package reference

import (
	"errors"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
)

// PublicError turns an error from reading a document into the form that package dsig documents.
func PublicError(err error) error {
	if err == nil || len(fault.List(err)) > 0 {
		return err
	}
	past, isLimit := errors.AsType[*limit.Error](err)
	inText, isInText := errors.AsType[*parse.Error](err)
	inTree, isInTree := errors.AsType[*tree.Error](err)
	var e *fault.Error
	switch {
	case isLimit:
		e = fault.WithRemedy(fault.Wrap(fault.ErrLimit, fault.Malformed, "%v", past), fault.RaiseLimit, past.Name)
	case isInText:
		e = fault.WithHint(fault.Wrap(fault.ErrSyntax, fault.Malformed, "%v", inText.Err), inText.Hint)
		if inText.Remedy != "" {
			fault.SetRemedy(e, inText.Remedy)
		}
	case isInTree:
		e = fault.Wrap(fault.ErrSyntax, fault.Malformed, "%v", inTree)
	default:
		return err
	}
	if isInText {
		e.Line, e.Column = inText.Line, inText.Column
	} else if isInTree {
		e.Path = inTree.Path
	}
	return e
}
