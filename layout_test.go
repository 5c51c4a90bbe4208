package xmlcsr_test

import (
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

const module = "github.com/xmlcsr/xmlcsr/"

// forbiddenImports has, for a folder, what nothing in it may depend on, directly or not.
var forbiddenImports = map[string][]string{
	"internal/xml/":              {"internal/pki/", "internal/xmldsig/"},
	"internal/pki/":              {"internal/xmldsig/"},
	"internal/xmldsig/":          {module + "dsig"},
	"internal/xmldsig/reference": {"xmldsig/verify", "xmldsig/prefetch"},
	"internal/xmldsig/verify":    {"xmldsig/diagnose", "xmldsig/sign", "xmldsig/compat", "russellhaering"},
	"internal/xmldsig/sign":      {"xmldsig/compat", "russellhaering"},
}

func TestImportsPointDown(t *testing.T) {
	listing, err := exec.Command(testenv.Program(t, "go"), "list", "-f", "{{.ImportPath}} {{join .Deps \" \"}}", "./internal/...").Output()
	if err != nil {
		t.Fatal(err)
	}
	for folder, forbidden := range forbiddenImports {
		packages := 0
		for line := range strings.Lines(string(listing)) {
			fields := strings.Fields(line)
			if !strings.HasPrefix(fields[0], module+folder) {
				continue
			}
			packages++
			for _, dependency := range fields[1:] {
				if slices.ContainsFunc(forbidden, func(part string) bool { return strings.Contains(dependency, part) }) {
					t.Errorf("%s depends on %s", fields[0], dependency)
				}
			}
		}
		if packages == 0 {
			t.Errorf("there is no package in %s", folder)
		}
	}
}
