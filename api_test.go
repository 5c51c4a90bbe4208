package xmlcsr_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/internal/testenv/api"
)

// A program written against a release must still compile, and see the same constants.
func TestReleasedAPI(t *testing.T) {
	const first = "github.com/xmlcsr/xmlcsr/dsig" // its aliases name the internal types
	paths := api.List(t, `{{if and .GoFiles (ne .Name "main")}}{{.ImportPath}}{{end}}`, "./...")
	paths = slices.DeleteFunc(paths, func(path string) bool {
		return path == first || strings.Contains(path, "/internal/")
	})
	packages := api.Load(t, append([]string{first}, paths...)...)
	api.CheckReleased(t, "go", api.Shapes(packages...))
}
