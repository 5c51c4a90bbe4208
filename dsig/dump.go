package dsig

import (
	"errors"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/xmldsig/verify"
)

// dump calls a [Verifier.Dump] with all that was digested, whether it held or not.
func dump(verdict *verify.Verdict, to func(signature, reference int, octets []byte)) error {
	type request struct {
		signature, reference int
		octets               func() ([]byte, error)
	}
	var requests []request
	scanner := verdict.Document.NewScanner()
	for i, s := range verdict.Signatures {
		if s.SignedInfo != nil {
			to(i+1, 0, slices.Clone(s.SignedInfo))
		}
		for j, r := range s.References {
			if r.Input.HasOctets() {
				requests = append(requests, request{i + 1, j + 1, r.Input.RequestOctets(scanner)})
			}
		}
	}
	if err := scanner.Run(); err != nil {
		return err
	}
	var faults error
	for _, r := range requests {
		octets, err := r.octets()
		if err == nil {
			to(r.signature, r.reference, slices.Clone(octets))
		}
		if !errors.Is(err, ErrContent) { // Text that is no longer base64 has no octets, and the verdict says so.
			faults = errors.Join(faults, err)
		}
	}
	return faults
}
