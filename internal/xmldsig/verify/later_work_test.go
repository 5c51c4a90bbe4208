package verify_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/verify"
	"github.com/xmlcsr/xmlcsr/redact"
)

// A question is something that a caller asks of a valid verdict.
type question func(*testing.T, *verify.Verdict) error

func parts(text string) question {
	return func(t *testing.T, v *verify.Verdict) error { _, err := v.Parts(selector(t, text)); return err }
}

func requires(text string) question {
	return func(t *testing.T, v *verify.Verdict) error { return v.Require(selector(t, text)) }
}

// opens opens a part, or with "" the default, and then reads each of the texts.
func opens(part string, texts ...string) question {
	return func(t *testing.T, v *verify.Verdict) error {
		selectors, _ := locate.NewSelectors(strings.Fields(part))
		opened, err := v.Open(selectors)
		for i := 0; err == nil && i < len(texts); i++ {
			_, _, err = opened.Text(selector(t, texts[i]))
		}
		return err
	}
}

func unsigned(_ *testing.T, v *verify.Verdict) error { _, _, err := v.Unsigned(); return err }

// withHidden returns the document signed, and with every h hidden.
func withHidden(t *testing.T, doc string) string {
	out, err := (&redact.Redactor{Hide: []string{"//h"}}).Redact([]byte(signed(t, dsig.Signer{Redactable: []string{"//h"}}, doc)))
	if err != nil {
		t.Fatal(err)
	}
	return string(out)
}

// counting verifies doc, and returns its source, whose passes count from the verdict on.
func counting(t *testing.T, doc string, require ...string) (*verify.Verdict, *failing) {
	t.Helper()
	r := newRun(t, require...)
	r.AllowRedacted = true
	src := &failing{Source: parse.String(doc, parse.Options{})}
	verdict, err := verify.Document(r.Settings, src, r.Options)
	if err != nil || verdict.Err() != nil {
		t.Fatal(err, verdict)
	}
	src.passes = 0
	return verdict, src
}

func TestNoQuestionGoesOnAfterAFailedRead(t *testing.T) {
	const named = `<a ID="a"><Signature></Signature></a>`
	whole := signed(t, dsig.Signer{}, "<r>"+data+"</r>")
	many := strings.Repeat("<b></b>", scan.MaxPlaces)
	inTwo := "<r>" + `<a ID="a">` + many + `</a><b ID="b"/>` +
		signature(refer(`URI="#a"`, `<a ID="a">`+many+"</a>")+refer(`URI="#b"`, `<b ID="b"></b>`)) + "</r>"
	for name, c := range map[string]struct {
		doc string
		ask question
	}{
		"an absent text":      {whole, opens("", "/r/absent")},
		"a redacted text":     {withHidden(t, "<r><h/>"+data+"</r>"), opens("", "/r/a")},
		"a signature's name":  {"<r>" + named + signature(refer(`URI="#a"`, named)) + "</r>", opens("/r/a/Signature")},
		"many required nodes": {inTwo, requires("//b")},
		"a hole":              {"<r><b/>" + signature(refer(`URI=""`, "<r></r>", xpath("self::r"))) + "</r>", unsigned},
		"a required name": {"<r>" + named + signature(refer(`URI="#a"`, named)) + "</r>", func(t *testing.T, v *verify.Verdict) error {
			v.NameParts(selector(t, "/r/a/Signature"))
			return opens("")(t, v)
		}},
		"a container": {whole, func(t *testing.T, v *verify.Verdict) error {
			return v.RequireExcept(selector(t, "/r"), selector(t, "//c"))
		}},
		"a grant's element": {whole, func(_ *testing.T, v *verify.Verdict) error {
			_, err := v.Signatures[0].Grants()[0].Element(v.Document)
			return err
		}},
	} {
		verdict, sound := counting(t, c.doc)
		if err := c.ask(t, verdict); err != nil || sound.passes == 0 {
			t.Fatalf("%s: %v after %d passes", name, err, sound.passes)
		}
		for pass := 1; pass <= sound.passes; pass++ {
			verdict, src := counting(t, c.doc)
			src.pass = pass
			if err := c.ask(t, verdict); !errors.Is(err, errRead) || len(fault.List(err)) > 0 {
				t.Errorf("%s, with pass %d of %d failing: got %v", name, pass, sound.passes, err)
			}
		}
	}
}

// A fickle context is cancelled at one poll alone, so that a caller which goes on after it is found out.
type fickle struct {
	context.Context
	poll, polls int
}

func (f *fickle) Err() error {
	if f.polls++; f.polls == f.poll {
		return context.Canceled
	}
	return nil
}

func TestNoQuestionGoesOnAfterItsBudgetRefuses(t *testing.T) {
	const root = `<r ID="r"></r>`
	toRoot := refer(`URI="#r"`, root, method("Transform", syntax.EnvelopedTransform, ""))
	often := `<r ID="r">` + signature(strings.Repeat(toRoot, 1100)) + "</r>"
	var attrs strings.Builder
	for i := range 9000 {
		fmt.Fprintf(&attrs, ` k%d=""`, i)
	}
	for name, c := range map[string]struct {
		doc string
		ask question
	}{
		"the whole":      {often, opens("")},
		"a part":         {often, opens("#r")},
		"inherited":      {signed(t, dsig.Signer{}, "<r"+attrs.String()+">"+data+"</r>", dsig.Target{Select: "#a"}), opens("#a", "/a")},
		"hidden, deeply": {withHidden(t, "<r>"+data+nested("d", 200, strings.Repeat("<h/>", 100))+"</r>"), parts("/r/a")},
	} {
		verdict, _ := counting(t, c.doc)
		sound := &fickle{Context: t.Context()}
		verdict.Document.Context = sound
		if err := c.ask(t, verdict); err != nil || sound.polls == 0 {
			t.Fatalf("%s: %v after %d polls", name, err, sound.polls)
		}
		for poll := 1; poll <= sound.polls; poll++ {
			verdict.Document.Context = &fickle{Context: t.Context(), poll: poll}
			if err := c.ask(t, verdict); !errors.Is(err, context.Canceled) {
				t.Errorf("%s, cancelled at poll %d of %d: got %v", name, poll, sound.polls, err)
			}
		}
	}
}

func nested(name string, depth int, content string) string {
	return strings.Repeat("<"+name+">", depth) + content + strings.Repeat("</"+name+">", depth)
}

func TestAQuestionTakesNoNeedlessPass(t *testing.T) {
	doc := signed(t, dsig.Signer{}, "<r>"+data+strings.Repeat(`<b k=""/>`, scan.MaxPlaces+1)+"</r>")
	for name, c := range map[string]struct {
		ask    question
		passes int
	}{
		"many elements": {requires("//b"), 1}, "many attributes": {requires("//@k"), 1},
		"a required part": {parts("/r/a"), 1}, "opening a part": {opens("/r/a"), 1}, "a text": {opens("", "/r/a"), 1},
	} {
		verdict, src := counting(t, doc, "/r/a")
		if err := c.ask(t, verdict); err != nil || src.passes != c.passes {
			t.Errorf("%s: %v after %d passes, want %d", name, err, src.passes, c.passes)
		}
	}
}

func TestWorkOnCarriedContentIsBoundedByTheDocumentsSize(t *testing.T) {
	object := element("Object", xmlnsDS+` Id="o"`, strings.Repeat("<b>"+nested("c", 15, "")+"</b>", 60))
	doc := nested("r", 20, signature(strings.Repeat(refer(`URI="#o"`, object), 400), object))
	for _, ask := range []question{unsigned, requires("//b")} {
		r := newRun(t)
		wantCauses(t, ask(t, r.want(t, doc)))
		r.Limits.Amplification = 1
		wantLimit(t, ask(t, r.want(t, doc)), "Amplification")
	}
}

// The canonical form has the attributes that an element inherits, so it can pass a limit that the document keeps.
func TestWhatWasDigestedIsParsedWithinTheLimits(t *testing.T) {
	const inherited = ` xml:base="b" xml:lang="de" xml:space="default"`
	within := func(content, reference string) string {
		return "<r><w" + inherited + ">" + content + "</w>" + signature(reference) + "</r>"
	}
	r := newRun(t)
	r.Limits.Attributes = 3
	verdict := r.want(t, within(data, refer(`URI="#a"`, `<a ID="a"`+inherited+">1</a>")))
	wantLimit(t, parts("#a")(t, verdict), "Attributes")
	list := manifest(refer(`URI="#a"`, data))
	_, err := r.verdict(within(list, refer(`URI="#m"`, strings.Replace(list, `Id="m"`, `Id="m"`+inherited, 1))))
	wantLimit(t, err, "Attributes")
}

func TestARequirementThatCannotFinishLeavesNoValidVerdict(t *testing.T) {
	verdict := newRun(t).want(t, "<r>"+data+signature(refer(`URI="#a"`, data))+"</r>")
	cancelled := &verify.Requirement{Check: func(*verify.Verdict) error { return context.Canceled }}
	next := &verify.Requirement{Check: func(*verify.Verdict) error { t.Error("the next one is checked"); return nil }}
	if err := verdict.Meet(cancelled, next); !errors.Is(err, context.Canceled) || verdict.Err() == nil {
		t.Errorf("got %v, and the verdict %v", err, verdict.Err())
	}
}

// A replayed signature is short, and the report on it names each target and context in full.
func TestLongPathsInTheReportAreCharged(t *testing.T) {
	r := newRun(t)
	r.Limits.Amplification = 16
	long := func(content string) string { return nested(strings.Repeat("n", 1000), 1, content) }
	target := dsig.Target{Select: "#a"}
	for i := range 50 {
		target.Context = append(target.Context, fmt.Sprintf("//c[%d]", i+1))
	}
	for isLong, wrap := range map[bool]func(string) string{true: long, false: strings.TrimSpace} {
		bound := signed(t, dsig.Signer{}, "<r>"+data+wrap(strings.Repeat("<c/>", 50))+"</r>", target)
		one := bound[strings.Index(bound, "<ds:Signature"):strings.LastIndex(bound, "</r>")]
		for of, doc := range map[string]string{
			"target":  "<r>" + wrap(data) + signature(strings.Repeat(refer(`URI="#a"`, data), 4000)) + "</r>",
			"context": strings.Replace(bound, one, strings.Repeat(one, 80), 1),
		} {
			if _, err := r.verdict(doc); fault.IsFatal(err) != isLong {
				t.Errorf("with a long path to the %s %t: got %v", of, isLong, err)
			}
		}
	}
}

// A fullDisk fails at one write alone.
type fullDisk struct{ write, writes int }

func (d *fullDisk) Write(p []byte) (int, error) {
	if d.writes++; d.writes == d.write {
		return 0, errRead
	}
	return len(p), nil
}

func TestNoFailedWriteOfAPartIsLost(t *testing.T) {
	verdict, _ := counting(t, signed(t, dsig.Signer{}, nested(strings.Repeat("n", 1000), 100, "")))
	opened, err := verdict.Open([]locate.Selector{selector(t, "/*")})
	if err != nil {
		t.Fatal(err)
	}
	for write, failed := 1, true; failed; write++ {
		disk := &fullDisk{write: write}
		err := opened.Write(disk, false, func(*locate.Place, []*verify.Signature) error { return nil })
		if failed = disk.writes >= write; errors.Is(err, errRead) != failed {
			t.Errorf("with write %d of %d failing: got %v", write, disk.writes, err)
		}
	}
}
