package diagnose

import (
	"bytes"
	"errors"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/verify"
)

// Each element that is tried as the record costs a verification of one signature.
const (
	maxBatchBytes  = 4 << 20
	maxRecordDepth = 3 // how far above its signature a record is looked for
)

// explainRecord says so if a signature with URI="" holds once an element around it is read as a document of its own.
func explainRecord(verdict *verify.Verdict, file *parse.Document, opts verify.Options) {
	i := slices.IndexFunc(verdict.Signatures, func(s *verify.Signature) bool {
		isChanged := errors.Is(s.Faults(), fault.Content) || errors.Is(s.Fault, fault.Signature)
		return isChanged && s.Place().Level > 2 && bytes.Contains(s.SignedInfo, []byte(` URI=""`))
	})
	if i < 0 || file.Size() > maxBatchBytes {
		return
	}
	s := verdict.Signatures[i]
	for record, depth := s.Place().Parent, 0; record.Parent != nil && depth < maxRecordDepth; depth++ {
		if holdsAlone(verdict, file, opts, s.Place(), record) {
			for _, e := range slices.DeleteFunc(fault.List(s.Faults()), isNoChange) {
				fault.SetHint(e, "it holds for "+record.String()+" on its own, which was signed and then put in this "+
					"document; cut that out, or verify under a profile that names it among its records")
			}
			return
		}
		record = record.Parent
	}
}

func isNoChange(e *fault.Error) bool { return e.Cause != fault.Content && e.Cause != fault.Signature }

func holdsAlone(
	verdict *verify.Verdict, file *parse.Document, opts verify.Options, signature, record *locate.Place,
) bool {
	selectors, err := locate.NewSelectors([]string{signature.Selector(), record.Selector()})
	if err != nil {
		return false
	}
	settings := withLowLimits(verdict.Document.Settings)
	settings.Records = selectors[1:]
	plain := verify.Options{Trust: opts.Trust, Now: opts.Now, AllowDER: opts.AllowDER, Only: selectors[:1]}
	alone, err := verify.Document(settings, file, plain)
	return err == nil && alone.Err() == nil
}
