package workflow

import (
	"errors"
	"fmt"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/pki/keyfile"
	"github.com/xmlcsr/xmlcsr/internal/yamlfile"
	"github.com/xmlcsr/xmlcsr/keys"
)

// eachFile returns what reads a file that the policy names, and passes it to take.
func (l *loader) eachFile(maxBytes int64, take func(path string, data []byte) error) func(name string) error {
	return func(name string) error {
		path := yamlfile.Relative(l.path, name)
		data, err := limit.ReadFile(path, maxBytes)
		if err != nil {
			return err
		}
		return take(path, data)
	}
}

// pins leaves out the issuers in a chain file: a CA is not one of the role's signers.
func (l *loader) pins(r *Role) func(string) error {
	return l.eachFile(maxFileBytes, func(path string, data []byte) error {
		public, err := keys.ParsePublic(data, keys.PublicOptions{})
		if e, ok := errors.AsType[*fault.Error](err); ok && fault.RemedyOf(e) == fault.NameEntity {
			return fmt.Errorf("%s: %s (save the signer's EntityDescriptor in a file of its own)", path, e.Message)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
		r.Certificates = append(r.Certificates, certs.Leaves(public.Certificates)...)
		r.PublicKeys = append(r.PublicKeys, public.PublicKeys...)
		return nil
	})
}

func (l *loader) roots(r *Role) func(string) error {
	return l.eachFile(maxFileBytes, func(path string, data []byte) error {
		roots, skipped, err := keys.ParseRoots(data)
		if errors.Is(err, keyfile.ErrBareKey) {
			return fmt.Errorf("%s holds a bare key, and a CA needs a certificate", path)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
		for _, reason := range skipped {
			l.warnings = append(l.warnings, fmt.Errorf("workflow: %s: one certificate is skipped: %w", path, reason))
		}
		r.Roots = append(r.Roots, roots...)
		return nil
	})
}
