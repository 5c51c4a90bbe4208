package reference

import (
	"io"
	"math"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
)

// Output describes the result of the transforms of a reference that holds, for writing to w. Where that is a
// node-set, method makes its octets, which can then differ from those that were digested. Writing to w must not fail.
func (in *Input) Output(method c14n.Method, w io.Writer) scan.Part {
	again := *in
	again.stages = slices.Clone(in.stages)
	endsInNodeSet := !again.lastStage().serialised
	if endsInNodeSet {
		again.lastStage().method = method
	}
	switch {
	case in.streamed != nil:
		return scan.Part{Copy: in.copyExternalAgain, Output: w}
	case in.match != nil && in.extent.Target == nil:
		return heldOutput(noOctets, w)
	case in.streamsNodes():
		return again.streamedOutput(w)
	case in.streamsBase64():
		return again.streamedOutput(&base64Decoder{output: w}) // The digest has shown that the text is sound.
	case endsInNodeSet:
		return heldOutput(again.runStages, w)
	}
	return heldOutput(func() ([]byte, error) { return in.octets, nil }, w)
}

func (in *Input) streamedOutput(w io.Writer) scan.Part {
	target := in.extent.Target
	span := scan.Span{From: target.Ordinal, To: target.End}
	if in.query.IsDocument() || target.Attr { // Their octets are not complete where the span would end.
		span.To = math.MaxInt
	}
	return scan.Part{Query: in.targetQuery(), Spec: in.spec(0), Span: span, Output: w}
}

func heldOutput(octets func() ([]byte, error), w io.Writer) scan.Part {
	write := func(w io.Writer) error {
		data, err := octets()
		if err == nil {
			_, err = w.Write(data)
		}
		return err
	}
	return scan.Part{Copy: write, Output: w}
}
