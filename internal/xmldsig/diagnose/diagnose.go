// Package diagnose finds better words for a verification that has failed. It runs after the
// verdict, and only rewords errors that are there: it cannot turn a failure into a success.
package diagnose

import (
	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/verify"
)

// Explain rewords the errors of a verdict on the file, which was verified under opts.
// Its error is the context's.
func Explain(verdict *verify.Verdict, file *parse.Document, opts verify.Options) error {
	if verdict.Err() == nil {
		return nil
	}
	MovedTargets(verdict)
	explainValues(verdict)
	explainWhitespace(verdict, file, opts)
	explainRecord(verdict, file, opts)
	explainEncryption(verdict)
	suggestSelection(verdict)
	return verdict.Document.Context.Err()
}

// explainEncryption says so if a document with no signature has an encrypted part, in which one may be.
func explainEncryption(verdict *verify.Verdict) {
	if len(verdict.Document.Index.Signatures) > 0 {
		return
	}
	scanner := verdict.Document.NewScanner()
	find := func(selector string) *scan.Match {
		query, _ := locate.ParseSelector(selector) // it is a constant
		return scanner.Find(query)
	}
	assertions := find("//EncryptedAssertion")
	others := find("//EncryptedData")
	if scanner.Run() != nil || assertions.Count+others.Count == 0 {
		return
	}
	what := "part of it is encrypted"
	if assertions.Count > 0 {
		what = "its assertion is encrypted"
	}
	unsigned := fault.List(verdict.Err())[0]
	unsigned.Message += " that can be read: " + what
	fault.SetHint(unsigned, "a signature may be inside; decrypt it first, and verify what that gives")
}

// suggestSelection says how to judge one signature alone, if others in what it signs are by strangers.
func suggestSelection(verdict *verify.Verdict) {
	for _, valid := range verdict.Signatures {
		if valid.Err() != nil {
			continue
		}
		grants := valid.Grants()
		for _, s := range verdict.Signatures {
			if s.Signer != nil || !grants[0].Covers(s.Place()) {
				continue
			}
			for _, e := range fault.List(s.Fault) {
				fault.SetRemedy(e, fault.SelectSignature, valid.Place().Selector())
			}
		}
		return
	}
}
