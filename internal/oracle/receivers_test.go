package oracle_test

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/oracle"
	"github.com/xmlcsr/xmlcsr/internal/oracle/dom"
	"github.com/xmlcsr/xmlcsr/internal/oracle/hostile"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
	"github.com/xmlcsr/xmlcsr/profile"
)

// How many edits of each sample are tried.
const (
	quickTamperings = 300
	ciTamperings    = 5_000
)

// eachSeed calls try with the seeds that the flags ask for, and reports the first few errors.
func eachSeed(t *testing.T, try func(seed uint64) error) {
	t.Helper()
	count := uint64(quickTamperings)
	if os.Getenv("CI") == "true" {
		count = ciTamperings
	}
	failures := 0
	for seed := *firstSeed; seed < *firstSeed+cmp.Or(*documents, count) && failures < *maxFailures; seed++ {
		if err := try(seed); err != nil {
			failures++
			t.Errorf("seed %d: %v", seed, err)
		}
	}
}

// A sample is a file in testdata/receivers, with the profile's name up to its first dot. An element that has
// the attribute sign is signed as a document of its own, innermost first. One that has the attribute
// required is what the receiver acts on, and in it one with open is a place where anyone may add to it.
type sample struct {
	verifier *dsig.Verifier
	signed   *dom.Node
	required []*dom.Node
	open     []string // local names
	// readings are the routes that lead into a required part, each with the values that the signer gave that name.
	readings []reading
}

type reading struct {
	route  route
	isLeaf bool
	values []string
}

// TestTamperedReceivers holds each profile to one property. If a document is accepted, then what Open
// gives is what the signer signed, and a naive reader of the input finds no other value in the required parts.
func TestTamperedReceivers(t *testing.T) {
	for _, p := range profile.All() {
		paths, _ := filepath.Glob(filepath.Join("testdata", "receivers", string(p)+".*xml"))
		if len(paths) == 0 {
			t.Errorf("the profile %s has no sample in testdata/receivers", p)
		}
		for _, path := range paths {
			t.Run(strings.TrimSuffix(filepath.Base(path), ".xml"), func(t *testing.T) {
				s := newSample(t, p, parse(t, testenv.Read(t, path)))
				if accepted, err := s.check(s.signed); !accepted {
					t.Fatalf("the signed sample: %v\n%s", err, s.signed.AppendXML(nil))
				}
				victim := &hostile.Victim{Document: s.signed}
				count := 0
				eachSeed(t, func(seed uint64) error {
					doc, edits := victim.Tamper(seed)
					accepted, err := s.check(doc)
					if !accepted {
						return nil
					}
					count++
					if err != nil {
						return fmt.Errorf("edits %q: %w\n%s", edits, err, doc.AppendXML(nil))
					}
					return nil
				})
				t.Logf("%d edited documents were accepted", count)
			})
		}
	}
}

// takeMarked returns the elements that have the attribute, and removes it.
func takeMarked(doc *dom.Node, name string) (marked []*dom.Node) {
	for _, el := range doc.Where(func(n *dom.Node) bool { return n.Attr(name) != nil }) {
		el.Attr(name).Remove()
		marked = append(marked, el)
	}
	return marked
}

func localNames(elements []*dom.Node) (names []string) {
	for _, el := range elements {
		names = append(names, el.Local)
	}
	return names
}

func newSample(t *testing.T, p profile.Profile, doc *dom.Node) *sample {
	id := testenv.ID(t, "rsa", "sender")
	signer, err := p.Signer(dsig.Signer{Key: id.Key, Certificates: id.Certs(), AllowWeak: true})
	if err != nil {
		t.Fatal(err)
	}
	s := &sample{open: localNames(takeMarked(doc, "open"))}
	if s.verifier, err = p.Verifier(dsig.Verifier{Certificates: id.Certs(), AllowWeak: true}); err != nil {
		t.Fatal(err)
	}
	required := localNames(takeMarked(doc, "required"))
	for _, el := range slices.Backward(takeMarked(doc, "sign")) {
		alone := el.Clone()
		alone.Declare()
		signed, err := signer.Sign(alone.AppendXML(nil))
		if err != nil {
			t.Fatal(err)
		}
		el.Parent.Insert(el.Index(), parse(t, signed).Root())
		el.Remove()
	}
	s.signed = doc
	s.required = doc.Where(func(n *dom.Node) bool { return n.Kind == dom.Element && slices.Contains(required, n.Local) })
	s.findReadings()
	return s
}

// isSigned reports whether n is an element of a required part of the signed document.
func (s *sample) isSigned(n *dom.Node) bool {
	for at := n; n != nil && n.Kind == dom.Element && at != nil && !s.isApart(at); at = at.Parent {
		if slices.Contains(s.required, at) {
			return true
		}
	}
	return false
}

func (s *sample) isApart(n *dom.Node) bool {
	return oracle.IsSignature(n) || n.Kind == dom.Element && slices.Contains(s.open, n.Local)
}

// outline leaves out the open places too.
func (s *sample) outline(el *dom.Node) string {
	clone := el.Clone()
	for _, n := range clone.Where(s.isApart) {
		n.Remove()
	}
	return outline(clone)
}

// valueOf spells all that a naive program takes from el.
func (s *sample) valueOf(el *dom.Node, isLeaf bool) string {
	if isLeaf {
		return s.outline(el) + shadowed(el) + ", with the text " + leafValue(el)
	}
	return s.outline(el) + shadowed(el)
}

func (s *sample) findReadings() {
	signed := s.signed.Where(s.isSigned)
	for _, part := range s.required {
		for _, n := range part.Where(s.isSigned) {
			r := reading{isLeaf: isLeaf(n)}
			for _, namesake := range signed {
				if namesake.Local == n.Local {
					r.values = append(r.values, s.valueOf(namesake, r.isLeaf))
				}
			}
			for _, r.route = range routesTo(n, part) {
				if s.isSigned(r.route.follow(s.signed)) {
					s.readings = append(s.readings, r)
				}
			}
		}
	}
}

// check returns the verifier's error for a document that it refuses, and otherwise what is wrong with accepting it.
func (s *sample) check(doc *dom.Node) (accepted bool, err error) {
	data := doc.AppendXML(nil)
	if _, err := s.verifier.Verify(data); err != nil {
		return false, err
	}
	// Reading it back joins adjacent texts.
	if doc, err = dom.Parse(data); err != nil {
		return true, err
	}
	for _, r := range s.readings {
		if el := r.route.follow(doc); el != nil && !slices.Contains(r.values, s.valueOf(el, r.isLeaf)) {
			return true, fmt.Errorf("a reader of %s finds %.300s", r.route, s.valueOf(el, r.isLeaf))
		}
	}
	return true, s.checkOpen(data)
}

func (s *sample) checkOpen(data []byte) error {
	content, err := s.verifier.Open(data)
	if err != nil {
		return fmt.Errorf("the profile accepts it, but Open says %w", err)
	}
	parts, err := partsOf(content)
	if err != nil || len(parts) == 0 {
		return fmt.Errorf("Open gives %d parts, and %s", len(parts), say(err))
	}
	for _, part := range parts {
		doc, err := dom.Parse([]byte(part))
		isPart := func(n *dom.Node) bool { return s.outline(n) == outline(doc.Root()) }
		if err != nil || hasForgery(doc) || !slices.ContainsFunc(s.signed.Where(s.isSigned), isPart) {
			return fmt.Errorf("Open gives %s", part)
		}
	}
	return nil
}
