package workflow

import (
	"fmt"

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
