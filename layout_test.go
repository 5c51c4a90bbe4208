package xmlcsr_test

import (
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/internal/testenv"
	"github.com/xmlcsr/xmlcsr/internal/testenv/api"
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

// mayImport has the only packages that may import each of these directly. So the command, which
// is not among them, can apply no rule that a user of the library cannot.
var mayImport = map[string][]string{
	"internal/hidden": {"dsig", "internal/layer", "inspect", "trustlist", "workflow", "xades"},
	"internal/layer":  {"inspect", "keys", "profile", "redact", "workflow", "xades"},
}

func TestPrivateFieldsStayInTheLibrary(t *testing.T) {
	imports := 0
	for _, line := range api.List(t, `{{.ImportPath}} {{join .Imports " "}}`, "./...") {
		fields := strings.Fields(strings.ReplaceAll(line, module, ""))
		for _, imported := range fields[1:] {
			allowed, restricted := mayImport[imported]
			if restricted {
				imports++
			}
			isEngine := imported == "internal/xmldsig/verify" && strings.HasPrefix(fields[0], "cmd/")
			if isEngine || restricted && !slices.Contains(allowed, fields[0]) {
				t.Errorf("%s imports %s", fields[0], imported)
			}
		}
	}
	if imports == 0 {
		t.Error("no restricted package is imported: the table is out of date")
	}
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
