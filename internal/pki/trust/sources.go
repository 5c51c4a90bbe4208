package trust

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/limit"
)

// MaxSourceBytes bounds a file of CRLs. A list of a million entries takes about 50 MB.
const MaxSourceBytes = 1 << 30

// Sources are CRLs and OCSP responses, and the certificates that it takes to use them.
// Once filled, they are safe for concurrent use by many Judges.
type Sources struct {
	CRLs      []*CRL
	Responses []*Response
	// ResponderCAs anchor OCSP responders that may answer for any issuer, and nothing else.
	ResponderCAs []*x509.Certificate
	// Intermediates may complete a path. They are not trusted.
	Intermediates []*x509.Certificate
}

// Empty reports whether there is no CRL and no response.
func (s Sources) Empty() bool { return len(s.CRLs) == 0 && len(s.Responses) == 0 }

// HasNil reports whether one of the certificates is nil.
func (s Sources) HasNil() bool {
	return slices.Contains(s.ResponderCAs, nil) || slices.Contains(s.Intermediates, nil)
}

// With returns the sources of both, and leaves each as it is.
func (s Sources) With(more Sources) Sources {
	return Sources{
		slices.Concat(s.CRLs, more.CRLs), slices.Concat(s.Responses, more.Responses),
		slices.Concat(s.ResponderCAs, more.ResponderCAs), slices.Concat(s.Intermediates, more.Intermediates),
	}
}

// ParseCRLs reads one CRL in DER, or any number in PEM. It does not keep data.
func ParseCRLs(data []byte) ([]*CRL, error) { return parseFile(data, "X509 CRL", ParseCRL) }

// ParseResponses reads one OCSP response in DER, or any number in PEM. It does not keep data.
func ParseResponses(data []byte) ([]*Response, error) {
	return parseFile(data, "OCSP RESPONSE", ParseResponse)
}

// parseFile passes over nothing, so that nobody believes a list to have been applied that was not.
func parseFile[T any](data []byte, label string, parse func([]byte) (*T, error)) ([]*T, error) {
	const begin = "-----BEGIN "
	if _, isDER := sequenceContents(data); isDER || !bytes.Contains(data, []byte(begin)) {
		item, err := parse(bytes.Clone(data))
		if err != nil {
			return nil, err
		}
		return []*T{item}, nil
	}
	var list []*T
	for block, rest := pem.Decode(data); block != nil; block, rest = pem.Decode(rest) {
		if block.Type != label {
			return nil, fmt.Errorf("it holds a PEM block of type %.64q, not %q", block.Type, label)
		}
		item, err := parse(block.Bytes)
		if err != nil {
			return nil, fmt.Errorf("PEM block %d: %w", len(list)+1, err)
		}
		list = append(list, item)
	}
	if len(list) != bytes.Count(data, []byte(begin)) {
		return nil, errors.New("a PEM block is damaged or cut short")
	}
	return list, nil
}

// carriedSources returns those of the document's CRLs and responses for this signature that can be read.
func (q *inquiry) carriedSources() *Sources {
	if q.carried != nil {
		return q.carried
	}
	q.carried = new(Sources)
	count := len(q.evidence.CRLs) + len(q.evidence.Responses)
	q.fatal = cmp.Or(q.fatal, limit.Check(count, q.maxKeys, "Keys", "CRLs and OCSP responses in one signature"))
	if q.fatal == nil {
		q.carried.CRLs = parseCarried(q.evidence.CRLs, &q.crls, ParseCRL)
		q.carried.Responses = parseCarried(q.evidence.Responses, &q.responses, ParseResponse)
	}
	return q.carried
}

func parseCarried[T any](ders [][]byte, known *map[fingerprint]*T, parse func([]byte) (*T, error)) (list []*T) {
	for _, der := range ders {
		id := fingerprint(sha256.Sum256(der))
		item, seen := (*known)[id]
		if !seen {
			item, _ = parse(der)
			put(known, id, item)
		}
		if item != nil {
			list = append(list, item)
		}
	}
	return list
}
