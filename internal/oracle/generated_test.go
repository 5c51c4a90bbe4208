package oracle_test

import (
	"bytes"
	"crypto/ed25519"
	"crypto/x509"
	"flag"
	"fmt"
	"maps"
	"math/big"
	"math/rand/v2"
	"os"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/oracle"
	"github.com/xmlcsr/xmlcsr/internal/oracle/dom"
	"github.com/xmlcsr/xmlcsr/internal/oracle/hostile"
	"github.com/xmlcsr/xmlcsr/internal/pki/timestamp/timestamptest"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

var (
	documents   = flag.Uint64("documents", 0, "how many documents to generate (default 2,000, or 30,000 under CI=true)")
	firstSeed   = flag.Uint64("seed", 0, "the seed of the first document; each has the next")
	maxFailures = flag.Int("failures", 3, "how many failing documents to print before stopping")
)

const (
	quickDocuments = 2_000
	ciDocuments    = 30_000
	// familySize seeds in a row share a signed document: the first is that one, and the others are edits of it.
	familySize = 8
	// gcPercent trades some 30 MB for a third of the time, since the heap is tiny and all of it is garbage.
	gcPercent = 1000
	// oneLargeIn so many documents gets the padding.
	oneLargeIn = 250
)

// padding makes a document so large that the engine starts digests early, and keeps no octets.
var padding = []byte("<!--" + strings.Repeat("x", 512<<10) + "-->")

// TestGeneratedDocuments holds every front of the engine to the reference verifier.
func TestGeneratedDocuments(t *testing.T) {
	defer debug.SetGCPercent(debug.SetGCPercent(gcPercent))
	count := *documents
	switch {
	case count > 0:
	case os.Getenv("CI") == "true":
		count = ciDocuments
	default:
		count = quickDocuments
	}
	r := newRun(t)
	var f *family
	failures := 0
	for seed := *firstSeed; seed < *firstSeed+count && failures < *maxFailures; seed++ {
		if f == nil || seed%familySize == 0 {
			f = r.family(seed / familySize)
		}
		trial := f.trial(seed)
		if err := trial.check(); err != nil {
			failures++
			shown := bytes.Replace(trial.data, padding, []byte("<!-- 512 KiB -->"), 1)
			t.Errorf("seed %d, edits %q: %v\n%s", seed, trial.edits, err, shown)
		}
	}
	t.Log(r.summary())
	if count >= quickDocuments && !t.Failed() {
		for _, name := range mustOccur {
			if r.counts[name] == 0 {
				t.Errorf("the run never had a case of %q", name)
			}
		}
	}
}

// mustOccur keeps a change to the generator from silently leaving a check with nothing to do.
var mustOccur = []string{
	"documents: edited, valid", "documents: edited, not valid", "references: granted, in a Manifest",
	"references: not granted", "references: empty", "Parts: handed out", "Parts: refused", "Octets: handed out",
	"Octets: refused", "selectors: same node as when signed", "Require: met", "Require: not met",
	"Validate: accepted", "Validate: refused", "workflow: accepted", "workflow: refused", "inspect: nodes compared",
	"Signatures: valid alone", "XAdES: level T met", "XAdES: level T not met", "Open: handed out", "Open: refused",
}

// A run is what all documents share.
type run struct {
	cast      hostile.Cast
	trusted   []*x509.Certificate
	reference *oracle.Verifier
	authority *timestamptest.Authority
	counts    map[string]int
}

func newRun(t *testing.T) *run {
	identity := func(name string) hostile.Identity {
		// The keys are fixed, so that a seed gives the same bytes in every run, but for timestamp tokens.
		key := ed25519.NewKeyFromSeed(fmt.Appendf(nil, "%-*s", ed25519.SeedSize, name))
		template := *testenv.ID(t, "ed25519", name).Cert
		template.PublicKey = key.Public()
		template.SerialNumber = big.NewInt(1)
		template.SubjectKeyId = nil
		der, err := x509.CreateCertificate(nil, &template, &template, key.Public(), key)
		if err != nil {
			t.Fatal(err)
		}
		cert, err := x509.ParseCertificate(der)
		if err != nil {
			t.Fatal(err)
		}
		return hostile.Identity{Key: key, Certificate: cert}
	}
	r := &run{counts: map[string]int{}}
	r.cast = hostile.Cast{Signers: []hostile.Identity{identity("ann"), identity("bob")}, Stranger: identity("eve")}
	var err error
	if r.authority, err = timestamptest.New("authority"); err != nil {
		t.Fatal(err)
	}
	r.authority.Time = time.Date(2026, 12, 2, 0, 0, 0, 0, time.UTC)
	r.cast.Stamp = func(message []byte) []byte {
		token, err := r.authority.Token(message)
		if err != nil {
			t.Fatal(err)
		}
		return token
	}
	for _, who := range r.cast.Signers {
		r.trusted = append(r.trusted, who.Certificate)
	}
	r.reference = &oracle.Verifier{Trusted: r.trusted}
	return r
}

func (r *run) count(name string) { r.counts[name]++ }

// countEither counts one of two outcomes of a front.
func (r *run) countEither(front string, ok bool, yes, no string) {
	if ok {
		r.count(front + yes)
	} else {
		r.count(front + no)
	}
}

func (r *run) summary() string {
	var text strings.Builder
	for _, name := range slices.Sorted(maps.Keys(r.counts)) {
		fmt.Fprintf(&text, "\n%9d %s", r.counts[name], name)
	}
	return text.String()
}

// A family is a signed document, of which several edits are tried.
type family struct {
	*run
	signed        *hostile.Signed
	signedVerdict *oracle.Verdict
	signedResult  *dsig.Result // nil until it is needed
}

func (r *run) family(seed uint64) *family {
	signed := hostile.Sign(seed, r.cast)
	return &family{run: r, signed: signed, signedVerdict: r.reference.Verify(signed.Document)}
}

// A trial is one document, with what the reference verifier and the engine say of it.
type trial struct {
	*family
	rand  *rand.Rand
	doc   *dom.Node
	data  []byte
	edits []string

	onlyCSR bool // the engine is asked to require CSR
	verdict *oracle.Verdict
	valid   bool
	result  *dsig.Result
}

func (f *family) trial(seed uint64) *trial {
	t := &trial{family: f, rand: rand.New(rand.NewPCG(seed, 2)), doc: f.signed.Document, verdict: f.signedVerdict}
	if seed%familySize != 0 {
		t.doc, t.edits = f.signed.Edit(seed)
		t.verdict = f.reference.Verify(t.doc)
	}
	t.data = t.doc.AppendXML(nil)
	if t.rand.IntN(oneLargeIn) == 0 {
		f.count("documents: padded to be large")
		t.data = pick(t, slices.Concat(padding, t.data), slices.Concat(t.data, padding))
	}
	lacksCSR := func(s *oracle.Signature) bool { return len(s.Grants(true)) == 0 }
	bound := !slices.ContainsFunc(t.verdict.Signatures, lacksCSR)
	t.onlyCSR = t.chance(40) && (bound || t.chance(15))
	t.valid = t.verdict.Err == nil && (bound || !t.onlyCSR)
	return t
}

// say words an outcome that may be no error.
func say(err error) string {
	if err == nil {
		return "that all is well"
	}
	return strconv.Quote(err.Error())
}

func (t *trial) chance(percent int) bool { return t.rand.IntN(100) < percent }

func pick[T any](t *trial, choices ...T) T { return choices[t.rand.IntN(len(choices))] }

func (t *trial) verifier() *dsig.Verifier {
	return &dsig.Verifier{Certificates: t.trusted, RequireCSR: t.onlyCSR}
}

// check returns the first disagreement. A front that verifies the document anew runs on a share of documents.
func (t *trial) check() (err error) {
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("panic: %v\n%s", p, debug.Stack())
		}
	}()
	for _, front := range []struct {
		name           string
		check          func() error
		valid, invalid int // the percentages of such documents on which it runs
	}{
		{"Verify", t.checkVerdict, 100, 100},
		{"the report", t.checkReport, 100, 100},
		{"Octets", t.checkOctets, 100, 10},
		{"Parts", t.checkParts, 100, 10},
		{"Open", t.checkOpen, 100, 10},
		{"Require", t.checkRequire, 20, 0},
		{"Signatures", t.checkOneSignature, 8, 8},
		{"XAdES", t.checkXAdES, 80, 10},
		{"Validate", t.checkValidate, 20, 10},
		{"workflow", t.checkWorkflow, 25, 3},
		{"inspect", t.checkInspect, 20, 3},
	} {
		share := front.invalid
		if t.valid {
			share = front.valid
		}
		if !t.chance(share) {
			continue
		}
		if err := front.check(); err != nil {
			return fmt.Errorf("%s, with RequireCSR %v: %w", front.name, t.onlyCSR, err)
		}
	}
	return nil
}
