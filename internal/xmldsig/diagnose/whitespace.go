package diagnose

import (
	"errors"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/verify"
)

// Explaining a failure may cost five more verifications, so only small documents get it, under low limits.
const (
	maxExplainedBytes      = 512 << 10
	maxExplainedSignatures = 8
	explainAmplification   = 4
	explainXPathShare      = 8 // each gets an eighth of XPathWork
	explainMemory          = 16 << 20
)

// hasBadValue reports whether the SignatureValue failed. XAdES gives the same cause to a wrong certificate.
func hasBadValue(s *verify.Signature) bool {
	return s.Signer == nil && errors.Is(s.Err(), fault.Signature)
}

// explainWhitespace gives the errors a hint if undoing a formatter's work makes them go away.
func explainWhitespace(verdict *verify.Verdict, file *parse.Document, opts verify.Options) {
	valueFailed := slices.ContainsFunc(verdict.Signatures, hasBadValue)
	symptoms := slices.DeleteFunc(fault.List(verdict.Err()), func(e *fault.Error) bool {
		isSymptom := e.Cause == fault.Content || e.Cause == fault.Context || e.Cause == fault.Signature && valueFailed
		return !isSymptom
	})
	if len(symptoms) == 0 || file.Size() > maxExplainedBytes || len(verdict.Signatures) > maxExplainedSignatures {
		return
	}
	settings := withLowLimits(verdict.Document.Settings)
	plain := verify.Options{Trust: opts.Trust, Now: opts.Now, AllowDER: opts.AllowDER, Only: opts.Only}
	hint := indentationHint(settings, file, plain, valueFailed)
	if hint == "" {
		return
	}
	settings.StripWhitespace = true
	stripped, err := verify.Document(settings, file, plain)
	for _, e := range symptoms {
		if err == nil && stripped.Err() == nil {
			fault.SetRemedy(e, fault.StripWhitespace)
		} else {
			fault.SetHint(e, hint)
		}
	}
}

// indentationHint verifies the file again under each usual indentation, and says what that shows, or returns "".
func indentationHint(
	settings reference.Settings, file *parse.Document, opts verify.Options, valueFailed bool,
) (hint string) {
	for _, unit := range []string{"", "  ", "    ", "\t"} {
		undone, err := verify.Document(settings, reindented{file, unit}, opts)
		if err != nil {
			break
		}
		if undone.Err() == nil {
			return "the file was re-indented after signing, and differs in nothing else; " +
				"white space is signed, so use the file as it was written"
		}
		if valueFailed && !errors.Is(undone.Err(), fault.Signature) {
			hint = "SignedInfo was re-indented after signing, so the file has been through a formatter; " +
				"use the file as it was written"
		}
	}
	return hint
}

func withLowLimits(s reference.Settings) reference.Settings {
	s.Limits.Amplification = min(s.Limits.Amplification, explainAmplification)
	s.Limits.XPathWork /= explainXPathShare
	s.Limits.Keys = min(s.Limits.Keys, 2*maxExplainedSignatures)
	s.Limits.TreeBytes = min(s.Limits.TreeBytes, explainMemory)
	s.Limits.ContentBytes = min(s.Limits.ContentBytes, explainMemory)
	return s.WithoutCallbacks()
}
