package layer

import (
	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/hidden"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/sign"
)

// Of returns the layers that are attached to s. They go with every copy of s, whatever is assigned to its fields.
func Of(s *dsig.Signer) *sign.Layers[dsig.Signer, dsig.Target] { return hidden.At(s) }
