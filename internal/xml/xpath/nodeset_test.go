package xpath

import (
	"errors"
	"reflect"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/internal/xml/event"
)

const small = `<?i?><r xmlns:p="urn:p" k="1"><a p:k="2">x<!--c--><p:b xmlns="urn:q">y</p:b></a><z/></r><!--e-->`

func TestSubtreeAndRemove(t *testing.T) {
	d := build(t, small)
	for _, c := range []struct {
		ordinal  int
		comments bool
		remove   []int
		want     string
	}{
		{-1, true, nil, "<?i><r p=urn:p @k=1><a p=urn:p @p:k=2>x<!c><p:b p=urn:p =urn:q>y</></><z p=urn:p></></><!e>"},
		{-1, false, []int{1}, "<?i><r p=urn:p @k=1><z p=urn:p></></>"},
		{-1, true, []int{0}, "<?i>[r][/]<!e>"},
		{0, true, []int{2, 3}, "<r p=urn:p @k=1><a p=urn:p @p:k=2>x<!c></></>"},
		{2, true, []int{3}, "[r][a]<p:b p=urn:p =urn:q>y</>[/][/]"},
		{2, true, []int{1}, "[r][/]"},
	} {
		s := d.Subtree(c.ordinal, c.comments)
		for _, ordinal := range c.remove {
			s.Remove(ordinal)
		}
		if got := record(t, s); got != c.want {
			t.Errorf("%+v: got %s", c, got)
		}
	}
}

func TestFilter(t *testing.T) {
	d := build(t, small)
	for expr, want := range map[string]string{
		"false()":                    "[r][/]",
		"position() != last()":       "[r][/]",
		"self::text()":               "[r][a]x[p:b]y[/][/][/]",
		"self::a or . = 2":           "[r]<a @p:k=2></>[/]",
		". = 'urn:q'":                "[r][a][p:b =urn:q][/][/][/]",
		"parent::a":                  "[r][a p=urn:p @p:k=2]x<p:b></>[/][/]",
		"count(. | here()) = 1":      "[r]<z></>[/]",
		"not(ancestor-or-self::a)":   "<?i><r p=urn:p @k=1><z p=urn:p></></>",
		"self::comment() or self::z": "[r]<z></>[/]",
	} {
		s := d.Subtree(-1, false)
		check(t, s.Filter(compile(t, expr), 3, ample()))
		if got := record(t, s); got != want {
			t.Errorf("%s: got %s, want %s", expr, got, want)
		}
	}
}

// The steps are those of the example in RFC 3653, 4.
func TestFilter2(t *testing.T) {
	d := build(t, `<Document><ToBeSigned><!--c--><Data/><NotToBeSigned>x<ReallyToBeSigned>y</ReallyToBeSigned>`+
		`</NotToBeSigned></ToBeSigned><Other/></Document>`)
	s := d.Subtree(-1, false)
	check(t, s.Filter2([]Step{
		{Intersect, compile(t, "//ToBeSigned"), -1},
		{Subtract, compile(t, "//NotToBeSigned"), -1},
		{Union, compile(t, "//ReallyToBeSigned"), -1},
	}, ample()))
	want := "[Document]<ToBeSigned><Data></>[NotToBeSigned]<ReallyToBeSigned>y</>[/]</>[/]"
	if got := record(t, s); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestWhole(t *testing.T) {
	d := build(t, `<r xmlns="urn:d" xmlns:p="urn:p" xmlns:q="urn:q"><a p:k="1" k="2" xml:lang="en">x<?i?><!--c--><b>y</b></a></r>`)
	for dropped, want := range map[string]bool{
		"/*/*/comment()": true, "/*/*/*": true, "//namespace::q": true, "//namespace::xml": true, "/*/namespace::*": true,
		"/*/*": false, "//@k": false, "/*/*/text()": false, "//processing-instruction()": false,
		"//namespace::p": false, "//namespace::*[name() = '']": false, "//namespace::*": false,
	} {
		s := d.Subtree(-1, true)
		check(t, s.Filter(compile(t, "count(. | "+dropped+") > count("+dropped+")"), -1, ample()))
		if s.Whole(1) != want {
			t.Errorf("without %s: Whole = %v", dropped, !want)
		}
	}
	if s := d.Subtree(1, true); s.Whole(0) || s.Whole(-1) || s.Whole(3) {
		t.Error("an element outside the set is whole")
	}
}

func TestErrorsSpoilTheSet(t *testing.T) {
	d := build(t, small)
	for want, spoil := range map[string]func(*NodeSet){
		"here() needs":     func(s *NodeSet) { _ = s.Filter(compile(t, "true() or here()"), -1, ample()) },
		"no element 9":     func(s *NodeSet) { _ = s.Filter(compile(t, "here()"), 9, ample()) },
		"no element -1":    func(s *NodeSet) { s.Remove(-1) },
		"no element 4":     func(s *NodeSet) { *s = *d.Subtree(4, true) },
		"give a node-set":  func(s *NodeSet) { _ = s.Filter2([]Step{{Union, compile(t, "1"), 0}}, ample()) },
		"filter operation": func(s *NodeSet) { _ = s.Filter2([]Step{{3, compile(t, "/"), 0}}, ample()) },
		"XPathWork":        func(s *NodeSet) { _ = s.Filter(compile(t, "."), -1, &Budget{}) },
	} {
		s := d.Subtree(-1, true)
		spoil(s)
		s.Remove(3)
		if err := s.Emit(new(recorder), ample()); err == nil || !strings.Contains(err.Error(), want) || s.Whole(0) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

// A spy keeps what a recorder does not write.
type spy struct {
	recorder
	elements []event.Element
	plain    []bool
	err      error
}

func (s *spy) StartPart(el *event.Element, part *event.Part) error {
	s.elements = append(s.elements, *el)
	return s.recorder.StartPart(el, part)
}

func (s *spy) Text(_ string, plain bool) error {
	s.plain = append(s.plain, plain)
	return s.err
}

func TestEmitKeepsElementsComplete(t *testing.T) {
	b := NewBuilder(nil, 1<<20)
	want := event.Element{
		Name:  event.Name{Prefix: "p", Local: "r", Space: "urn:p"},
		Attrs: []event.Attr{{Name: event.Name{Local: "k"}, Value: "v", DeclaredID: true}},
		Decls: []event.Binding{{Prefix: "p", URI: "urn:p"}, {}},

		AttrsEnd: -1, Close: -1, End: -1,
	}
	check(t, errors.Join(b.Start(&want), b.Text("a", true), b.Text("<", false), b.Text("b", true),
		b.Comment(""), b.Text("c", true), b.End(&want)))
	s := b.Document().Subtree(-1, false)
	check(t, s.Filter(compile(t, "self::text() and id('v')"), -1, ample()))
	var got spy
	check(t, s.Emit(&got, ample()))
	if !reflect.DeepEqual(got.elements, []event.Element{want}) || !reflect.DeepEqual(got.plain, []bool{false, true}) {
		t.Errorf("got %+v, plain %v", got.elements, got.plain)
	}
	stop := errors.New("stop")
	if err := s.Emit(&spy{err: stop}, ample()); err != stop {
		t.Errorf("got %v, want the handler's error", err)
	}
}

const ownForm = "count(ancestor-or-self::p:b | here()/ancestor::p:b[1]) > count(ancestor-or-self::p:b)"

var (
	every, own, neither = Exclusion{"urn:p", "b", false}, Exclusion{"urn:p", "b", true}, Exclusion{}

	// exclusions gives what each expression is as a filter and as a subtraction.
	exclusions = map[string][2]Exclusion{
		"not(ancestor-or-self::p:b)":         {every, neither},
		" not( ( ancestor-or-self :: p:b ))": {every, neither},
		"count(ancestor-or-self::p:b)=0":     {every, neither},
		ownForm:                              {own, neither},
		"count(here()/ancestor::p:b[1] | ancestor-or-self::p:b) > count(ancestor-or-self::p:b)": {own, neither},

		"//p:b":                    {neither, every},
		"/descendant::p:b":         {neither, every},
		"/descendant-or-self::p:b": {neither, every},
		"here()/ancestor::p:b[1]":  {neither, own},

		"not(ancestor::p:b)": {}, "not(ancestor-or-self::p:*)": {}, "not(ancestor-or-self::p:b[@n])": {},
		"not(/ancestor-or-self::p:b)": {}, "not(../ancestor-or-self::p:b)": {}, "boolean(ancestor-or-self::p:b)": {},
		"not(ancestor-or-self::processing-instruction('b'))": {},
		"count(ancestor-or-self::p:b)=1":                     {}, "count(ancestor-or-self::p:b)!=0": {},
		"count(ancestor-or-self::p:b)=0=0": {}, "count(ancestor-or-self::p:b)=''": {},
		"//p:b[1]": {}, "//p:b[@n]": {}, "//@p:b": {}, "/p:b": {}, "//p:b/p:b": {}, "id('i1')//p:b": {},
		"here()/ancestor::p:b": {}, "here()/ancestor::p:b[2]": {}, "(here()/ancestor::p:b)[1]": {},
		"here()/ancestor-or-self::p:b[1]": {}, "ancestor::p:b[1]": {},

		strings.Replace(ownForm, ">", ">=", 1):               {},
		strings.Replace(ownForm, "p:b |", "q:b |", 1):        {},
		strings.Replace(ownForm, "p:b[1]", "p:a[1]", 1):      {},
		strings.Replace(ownForm, "p:b[1]", "p:b[1] | ..", 1): {},
	}
)

func TestExclusions(t *testing.T) {
	d := build(t, nested)
	for expr, want := range exclusions {
		x := compile(t, expr)
		if got, ok := x.AsFilterExclusion(); got != want[0] || ok != (got != neither) {
			t.Errorf("%s as a filter: %v, %v", expr, got, ok)
		}
		if got, ok := x.AsSubtractExclusion(); got != want[1] || ok != (got != neither) {
			t.Errorf("%s as a subtraction: %v, %v", expr, got, ok)
		}
		for here := range d.Len() {
			checkExclusion(t, d, x, here)
		}
	}
}
