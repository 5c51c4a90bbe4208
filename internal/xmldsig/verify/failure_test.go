package verify_test

import (
	"context"
	"errors"
	"strings"
	"testing"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/verify"
)

var errRead = errors.New("the disk failed")

// A failing source gives errRead on one pass alone, so that a caller which goes on after it is found out.
type failing struct {
	event.Source
	pass, passes int
}

func (f *failing) Emit(h event.Handler) error {
	f.passes++
	if f.passes == f.pass {
		return errRead
	}
	return f.Source.Emit(h)
}

func TestAFailedReadGivesNoVerdictAndNoContent(t *testing.T) {
	many := `<a ID="a">` + strings.Repeat("<b></b>", scan.MaxPlaces+1) + `</a>`
	list := manifest(refer(`URI="#a"`, many))
	doc := "<r>" + many + list + signature(refer(`URI="#m"`, list)+refer(`URI="#a"`, many, xpath("true()"))) + "</r>"
	r := newRun(t, "//b")
	r.Only = []locate.Selector{selector(t, "//Signature")}
	r.StripWhitespace = true
	everything := func(src event.Source) error {
		verdict, err := verify.Document(r.Settings, src, r.Options)
		if err != nil {
			return err
		}
		wantCauses(t, verdict.Err())
		_, partsErr := verdict.Parts(selector(t, "#a"))
		_, octetsErr := verdict.Octets(verdict.Signatures[0].References[0])
		_, _, digestsErr := verify.CompareDigests(r.Settings, src, nil)
		return errors.Join(partsErr, octetsErr, digestsErr, verdict.RequireExcept(selector(t, "#a"), selector(t, "#m")))
	}
	sound := &failing{Source: parse.String(doc, parse.Options{})}
	if err := everything(sound); err != nil {
		t.Fatal(err)
	}
	for pass := 1; pass <= sound.passes; pass++ {
		err := everything(&failing{Source: sound.Source, pass: pass})
		if !errors.Is(err, errRead) || len(fault.List(err)) > 0 {
			t.Errorf("with pass %d of %d failing, got %v", pass, sound.passes, err)
		}
	}
}

func wantLimit(t *testing.T, err error, name string) {
	t.Helper()
	if past, ok := errors.AsType[*limit.Error](err); !ok || past.Name != name {
		t.Errorf("want the limit %s, got %v", name, err)
	}
}

func TestALimitGivesNoVerdict(t *testing.T) {
	toData := refer(`URI="#a"`, data)
	list := manifest(toData + toData)
	long := manifest(strings.Repeat(toData, 200))
	doc := func(parts ...string) string { return "<r>" + data + strings.Join(parts, "") + "</r>" }
	for name, c := range map[string]struct {
		limits limit.Set
		doc    string
	}{
		"References in a SignedInfo": {limit.Set{References: 1}, doc(strings.Replace(signature(toData+toData), "<ds:SignatureValue>", "<ds:SignatureValue>AAAA", 1))},
		"References in two":          {limit.Set{References: 1}, doc(signature(toData), signature(toData))},
		"References in a Manifest":   {limit.Set{References: 2}, doc(list, signature(refer(`URI="#m"`, list)))},
		"ContentBytes of a Manifest": {limit.Set{ContentBytes: 1000}, doc(long, signature(refer(`URI="#m"`, long)))},
		"ContentBytes of a stage":    {limit.Set{ContentBytes: 1}, doc(signature(refer(`URI="#a"`, data, toExclusive, toExclusive)))},
		"Keys in a KeyInfo":          {limit.Set{Keys: 1}, doc(signature(toData, element("KeyInfo", "", element("X509Data", "", "<a/><b/>"))))},
	} {
		r := newRun(t)
		r.Limits = c.limits.OrDefault()
		verdict, err := r.verdict(c.doc)
		wantLimit(t, err, strings.Fields(name)[0])
		if verdict != nil {
			t.Errorf("%s: there is a verdict", name)
		}
		if c.limits.Keys == 0 {
			_, _, err = verify.CompareDigests(r.Settings, parse.String(c.doc, r.ParseOptions()), nil)
			wantLimit(t, err, strings.Fields(name)[0])
		}
	}

	r := newRun(t)
	r.Limits.ContentBytes = 1
	_, err := r.want(t, doc(signature(toData))).Parts(selector(t, "#a"))
	wantLimit(t, err, "ContentBytes")
}

func TestSearchingForCoverageIsBounded(t *testing.T) {
	reference := refer(`URI="#a"`, `<a ID="a"></a>`, xpath("not(ancestor-or-self::b)"))
	doc := `<r><a ID="a">` + strings.Repeat("<b/>", 2000) + "</a>" + signature(strings.Repeat(reference, 200)) + "</r>"
	r := newRun(t, "//b")
	r.Limits.Amplification = 1
	_, err := r.verdict(doc)
	wantLimit(t, err, "Amplification")

	object := element("Object", xmlnsDS+` Id="o"`, strings.Repeat("<b></b>", 2000))
	r.Require = nil
	verdict := r.want(t, "<r>"+signature(strings.Repeat(refer(`URI="#o"`, object), 200), object)+"</r>")
	_, err = verdict.Parts(selector(t, "//b"))
	wantLimit(t, err, "Amplification")
	wantLimit(t, verdict.Require(selector(t, "//b")), "Amplification")
}

func TestCancellingEndsTheWorkOnSignatures(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	r := newRun(t)
	r.Context = ctx
	asked := 0
	r.Extension = extensionOf(&profile{evidence: func() error { asked++; cancel(); return nil }})
	one := signature(refer(`URI="#a"`, data))
	if _, err := r.verdict("<r>" + data + one + one + "</r>"); !errors.Is(err, context.Canceled) || asked != 1 {
		t.Errorf("got %v after %d signatures", err, asked)
	}
}

// A valueless is a DigestMethod that computes nothing, and finds no fault.
type valueless struct{}

func (valueless) Algorithm() string { return sha256URI }

func (valueless) Digest(*reference.Input, *etree.Element) (func() ([]byte, error), error) {
	return func() ([]byte, error) { return nil, nil }, nil
}

func TestNoValueMatchesNoDigest(t *testing.T) {
	empty := element("Reference", ` URI="#a"`, method("DigestMethod", sha256URI, "")+element("DigestValue", "", ""))
	r := newRun(t)
	r.DigestMethods = []reference.DigestMethod{valueless{}}
	for _, reference := range []string{empty, refer(`URI="#a"`, data)} {
		wantText(t, r.want(t, "<r>"+data+signature(reference)+"</r>", fault.Content).Err(), `the data for "#a"`)
	}
}

func TestTheZeroVerdictIsNotValid(t *testing.T) {
	wantCauses(t, new(verify.Verdict).Err(), fault.Unsigned)
	wantCauses(t, new(verify.Signature).Err(), fault.Unsigned)
	if new(verify.Reference).IsSignersChoice() {
		t.Error("the zero Reference is chosen")
	}
	_, signatures, err := verify.CompareDigests(newRun(t).Settings, parse.String("<r>"+data+signature(refer(`URI="#a"`, data))+"</r>", parse.Options{}), nil)
	if s := signatures[0]; err != nil || !s.References[0].Holds() || s.Err() == nil || len(s.Grants()) > 0 || verify.GrantsOf(s) != nil {
		t.Errorf("digests alone gave %+v, %v", s, err)
	}
}

func TestAnUnexpectedTimeNamesTheTarget(t *testing.T) {
	r := newRun(t)
	r.Created, _ = verify.ParseExpectedTime("2000-01-01")
	doc := signed(t, dsig.Signer{}, "<r>"+data+"</r>", dsig.Target{Select: "#a"})
	wantText(t, r.want(t, doc, fault.Created).Err(), "/r/a was signed")
	wantText(t, r.want(t, strings.Replace(doc, data, "", 1), fault.Created, fault.Missing).Err(), "#a was signed")
}
