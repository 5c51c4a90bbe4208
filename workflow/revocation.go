package workflow

import (
	"crypto/x509"
	"fmt"

	"go.yaml.in/yaml/v3"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/pki/trust"
)

// statusFiles reads a list of files of CRLs or OCSP responses.
func (l *loader) statusFiles(add func(data []byte) error) field {
	return l.list(l.eachFile(trust.MaxSourceBytes, func(path string, data []byte) error {
		if err := add(data); err != nil {
			return fmt.Errorf("%s: %s", path, dsig.Errors(err)[0].Message)
		}
		return nil
	}))
}

// responderCAs reads files as a role's ca does.
func (l *loader) responderCAs(to *dsig.Revocation) field {
	return func(at policyPosition, n *yaml.Node) error {
		var cas []*x509.Certificate
		err := l.authorities(&cas)(at, n)
		to.AddResponderCAs(cas...)
		return err
	}
}
