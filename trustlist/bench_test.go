package trustlist_test

import (
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
	"github.com/xmlcsr/xmlcsr/keys"
	"github.com/xmlcsr/xmlcsr/trustlist"
)

// BenchmarkLoad sets loading a large national list beside only verifying it.
func BenchmarkLoad(b *testing.B) {
	path := testenv.Shared(b, "corpus/lasting/lists/HU.xml")
	pins := must(keys.ParsePublic(testenv.Read(b, testenv.Shared(b, "corpus/lasting/HU-signers.pem")), keys.PublicOptions{}))
	b.Run("verify", func(b *testing.B) {
		verifier := dsig.Verifier{Certificates: pins.Certificates, AllowExpired: true}
		for b.Loop() {
			must(verifier.Verify(testenv.Read(b, path)))
		}
	})
	b.Run("load", func(b *testing.B) {
		for b.Loop() {
			must(trustlist.Load(pins.Certificates, path))
		}
	})
}
