package profile

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

func sample(t *testing.T, name string) string {
	t.Helper()
	return string(testenv.Read(t, filepath.Join("testdata", name)))
}

func me(t *testing.T) *testenv.Identity { return testenv.ID(t, "rsa", "me") }

// signerOf gives base the key, and allows SHA-1.
func signerOf(t *testing.T, p Profile, base dsig.Signer) *Signer {
	t.Helper()
	base.Key = me(t).Key
	base.Certificates = me(t).Certs()
	base.AllowWeak = true
	signer, err := p.Signer(base)
	if err != nil {
		t.Fatal(err)
	}
	return signer
}

func signWith(t *testing.T, signer *Signer, doc string, targets ...dsig.Target) string {
	t.Helper()
	signed, err := signer.Sign([]byte(doc), targets...)
	if err != nil {
		t.Fatal(err)
	}
	return string(signed)
}

func signUnder(t *testing.T, p Profile, doc string, targets ...dsig.Target) string {
	t.Helper()
	return signWith(t, signerOf(t, p, dsig.Signer{}), doc, targets...)
}

// expect verifies doc under p, with base trusting the key and allowing SHA-1, and wants exactly these causes.
func expect(t *testing.T, p Profile, base dsig.Verifier, doc string, want ...dsig.Cause) {
	t.Helper()
	base.Certificates = me(t).Certs()
	base.AllowWeak = true
	verifier, err := p.Verifier(base)
	if err != nil {
		t.Fatal(err)
	}
	_, err = verifier.Verify([]byte(doc))
	if !slices.Equal(dsig.Causes(err), want) || (err == nil) != (want == nil) {
		t.Errorf("want the causes %v, got %v\n%s", want, err, doc)
	}
}

func edit(t *testing.T, doc, old, replacement string) string {
	t.Helper()
	if !strings.Contains(doc, old) {
		t.Fatalf("there is no %q in %s", old, doc)
	}
	return strings.Replace(doc, old, replacement, 1)
}

// match returns the first text in doc that the expression matches.
func match(t *testing.T, doc, expression string) string {
	t.Helper()
	found := regexp.MustCompile("(?s)" + expression).FindString(doc)
	if found == "" {
		t.Fatalf("want %s in %s", expression, doc)
	}
	return found
}

// accepts runs a program with a file of doc as its last argument, and wants it to succeed. It returns the output.
func accepts(t *testing.T, doc, program string, args ...string) []byte {
	t.Helper()
	file := filepath.Join(t.TempDir(), "doc.xml")
	if err := os.WriteFile(file, []byte(doc), 0o600); err != nil {
		t.Fatal(err)
	}
	out, err := exec.Command(testenv.Program(t, program), append(args, file)...).CombinedOutput()
	if err != nil {
		t.Errorf("%s: %v\n%s\n%s", program, err, out, doc)
	}
	return out
}

func xmlsecAccepts(t *testing.T, doc string, args ...string) {
	t.Helper()
	_, cert := me(t).Files(t, t.TempDir())
	args = append([]string{"--verify", "--enabled-key-data", "key-name", "--pubkey-cert-pem", cert}, args...)
	accepts(t, doc, "xmlsec1", args...)
}

func schemaAccepts(t *testing.T, doc, schema string) {
	t.Helper()
	accepts(t, doc, "xmllint", "--nonet", "--noout", "--schema", testenv.Shared(t, "corpus", "schemas", schema))
}

// samples has a document for each built-in profile, and the local name of a signed element with text in it.
var samples = map[Profile]struct{ file, leaf string }{
	DCC: {"certificate.xml", "value"}, DTE: {"dte.xml", "MntTotal"}, ISO20022: {"payment.xml", "IntrBkSttlmAmt"},
	NFe: {"nfe.xml", "vNF"}, SAML: {"response.xml", "NameID"}, UBL: {"invoice.xml", "PayableAmount"},
	WSS: {"soap.xml", "Count"}, "dian": {"dian.xml", "ID"}, "facturae": {"facturae.xml", "InvoiceTotal"},
	"fatturapa": {"fatturapa.xml", "Imposta"}, "ksef": {"ksef.xml", "Nip"}, "smpte": {"smpte.xml", "Size"},
	"ticketbai-araba":    {"ticketbai.xml", "ImporteTotalFactura"},
	"ticketbai-bizkaia":  {"ticketbai.xml", "ImporteTotalFactura"},
	"ticketbai-gipuzkoa": {"ticketbai.xml", "ImporteTotalFactura"},
	"verifactu":          {"verifactu.xml", "ImporteTotal"},
}

// eachProfile runs a test on the sample of every built-in profile.
func eachProfile(t *testing.T, test func(t *testing.T, p Profile, doc string)) {
	for _, p := range All() {
		t.Run(string(p), func(t *testing.T) { test(t, p, sample(t, samples[p].file)) })
	}
}

// rootOf returns a document without what precedes its root element.
func rootOf(doc string) string {
	return doc[regexp.MustCompile(`<[A-Za-z]`).FindStringIndex(doc)[0]:]
}

// batchOf puts Verifactu's records in a batch, which declares namespaces and a language of its own.
func batchOf(records ...string) string {
	const aeat = "https://www2.agenciatributaria.gob.es/static_files/common/internet/dep/aplicaciones/es/aeat/tike/cont/ws/"
	batch := `<lr:RegFactuSistemaFacturacion xmlns:lr="` + aeat + `SuministroLR.xsd" xmlns:sf="` + aeat +
		`SuministroInformacion.xsd" xml:lang="es"><lr:Cabecera><sf:ObligadoEmision><sf:NombreRazon>Ejemplo</sf:NombreRazon>` +
		`<sf:NIF>A00000000</sf:NIF></sf:ObligadoEmision></lr:Cabecera>`
	for _, record := range records {
		batch += "<lr:RegistroFactura>" + rootOf(record) + "</lr:RegistroFactura>"
	}
	return batch + "</lr:RegFactuSistemaFacturacion>"
}

// load writes a profile's text to a file, and reads it.
func load(t *testing.T, text string) (Profile, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "mine.yaml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return Load(path)
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
