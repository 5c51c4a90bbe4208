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

// How many seeds each sample gets.
const (
	quickSeeds = 20
	ciSeeds    = 200
)

// eachSeed calls try with the seeds that the flags ask for, or with scale times the usual number.
func eachSeed(t *testing.T, scale uint64, try func(seed uint64) error) {
	t.Helper()
	count := uint64(quickSeeds)
	if os.Getenv("CI") == "true" {
		count = ciSeeds
	}
	failures := 0
	for seed := *firstSeed; seed < *firstSeed+cmp.Or(*documents, scale*count) && failures < *maxFailures; seed++ {
		if err := try(seed); err != nil {
			failures++
			t.Errorf("seed %d: %v", seed, err)
		}
	}
}

// tamper calls check with edits of the victim, and with the error that v gives for each.
func tamper(t *testing.T, scale uint64, victim *hostile.Victim, v *dsig.Verifier, check func([]byte, error) error) {
	t.Helper()
	tried, holding := 0, 0
	eachSeed(t, scale, func(seed uint64) (failure error) {
		victim.Tamper(seed, func(doc *dom.Node, edits []string) bool {
			tried++
			data := doc.AppendXML(nil)
			result, err := v.Verify(data)
			if err := check(data, err); err != nil && failure == nil {
				failure = fmt.Errorf("document %d, edits %q: %w\n%s", tried, edits, err, data)
			}
			fails := func(s *dsig.Signature) bool { return !s.Valid() }
			if result == nil || len(result.Signatures) == 0 || slices.ContainsFunc(result.Signatures, fails) {
				return false
			}
			holding++
			return true
		})
		return failure
	})
	t.Logf("the signatures held in %d of %d documents", holding, tried)
	if holding == 0 && *documents == 0 {
		t.Error("no edit left the signatures intact, so nothing was checked")
	}
}

// A sample is a file in testdata/receivers, with the profile's name up to its first dot. Attributes mark its elements:
//
//   - sign: it is signed as a document of its own, innermost first. Anyone can cut it out again.
//   - required: the receiver acts on it.
//   - open: it stands in a required part, and is not signed.
//   - namesake: the receiver's form lets anyone put an element of that name in it, or for * of any name
//     but a required part's. That excuses only a reader who searches, and not one who follows a path.
type sample struct {
	verifier  *dsig.Verifier
	signed    *dom.Node
	required  []*dom.Node
	open      []string          // local names
	namesakes map[string]string // by the local name of the marked element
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
				honest := s.signed.AppendXML(nil)
				if err := s.check(honest); err != nil {
					t.Fatalf("the signed sample: %v\n%s", err, honest)
				}
				tamper(t, 1, &hostile.Victim{Document: s.signed}, s.verifier, func(data []byte, refusal error) error {
					if refusal != nil {
						return nil
					}
					return s.check(data)
				})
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
	s := &sample{open: localNames(takeMarked(doc, "open")), namesakes: map[string]string{}}
	for _, el := range doc.Where(func(n *dom.Node) bool { return n.Attr("namesake") != nil }) {
		s.namesakes[el.Local] = el.Get("namesake")
		el.Attr("namesake").Remove()
	}
	if s.verifier, err = p.Verifier(dsig.Verifier{Certificates: id.Certs(), AllowWeak: true}); err != nil {
		t.Fatal(err)
	}
	required := localNames(takeMarked(doc, "required"))
	alone := takeMarked(doc, "sign")
	for _, el := range slices.Backward(alone) {
		clone := el.Clone()
		clone.Declare()
		signed, err := signer.Sign(clone.AppendXML(nil))
		if err != nil {
			t.Fatal(err)
		}
		el.Parent.Insert(el.Index(), parse(t, signed).Root())
		el.Remove()
	}
	s.signed = doc
	s.required = doc.Where(func(n *dom.Node) bool { return n.Kind == dom.Element && slices.Contains(required, n.Local) })
	isRequired := func(name string) bool { return slices.Contains(required, name) }
	s.findReadings(slices.DeleteFunc(localNames(alone), isRequired))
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

// findReadings passes over the wrappers, such as a DTE in its envelope: once one is cut out, its own tag is not signed.
func (s *sample) findReadings(wrappers []string) {
	signed := s.signed.Where(s.isSigned)
	for _, part := range s.required {
		for _, n := range part.Where(s.isSigned) {
			if slices.Contains(wrappers, n.Local) {
				continue
			}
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

// check says what is wrong with accepting a document.
func (s *sample) check(data []byte) error {
	doc, err := dom.Parse(data)
	if err != nil {
		return err
	}
	for _, r := range s.readings {
		el := r.route.follow(doc)
		if el != nil && !s.excuses(r.route, el) && !slices.Contains(r.values, s.valueOf(el, r.isLeaf)) {
			return fmt.Errorf("a reader of %s finds %.300s", r.route, s.valueOf(el, r.isLeaf))
		}
	}
	return s.checkOpen(data)
}

func (s *sample) excuses(r route, found *dom.Node) bool {
	isPart := slices.Contains(localNames(s.required), r[0].local)
	for at := found.Parent; at != nil && r[0].deep && !oracle.IsSignature(at); at = at.Parent {
		if name := s.namesakes[at.Local]; name == found.Local || name == "*" && !isPart {
			return true
		}
	}
	return false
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
