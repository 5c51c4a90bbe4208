package xpath

import (
	"strings"
	"testing"
)

const book = `<?style x?><doc id="d" lang="en" xmlns:p="urn:p">` +
	`<chapter id="c1"><title id="t1">Introduction</title>` +
	`<para id="p1" type="warning">one</para><para id="p2" name="n">two</para>` +
	`<div id="v"><para id="p3" type="warning">three</para></div></chapter>` +
	`<chapter id="c2" xml:lang="en-US"><!--note-->a<![CDATA[<b>]]>c` +
	`<para id="p4">4</para><para id="p5" type="warning" xml:lang="de">5</para></chapter>` +
	`<p:appendix id="x" xmlns="urn:q" p:ref="p2 c1 none"><in id="i"><out id="o" xmlns="" xmlns:p="urn:other"/></in></p:appendix>` +
	`</doc><!--end-->`

// Most paths are the examples of XPath 1.0, 2 and 2.5.
func TestPaths(t *testing.T) {
	d := build(t, book)
	for _, c := range [][3]string{
		{"id('c1')", "child::para", "p1 p2"},
		{"id('c1')", "child::*", "t1 p1 p2 v"},
		{"id('c2')", "child::text()", "'a<b>c'"},
		{"id('c2')", "child::node()", "!note 'a<b>c' p4 p5"},
		{"id('p2')", "attribute::name", "@name"},
		{"id('x')", "attribute::*", "@id @p:ref"},
		{"id('c1')", "descendant::para", "p1 p2 p3"},
		{"id('p3')", "ancestor::div", "v"},
		{"id('v')", "ancestor-or-self::div", "v"},
		{"id('p1')", "descendant-or-self::para", "p1"},
		{"id('v')", "self::para", ""},
		{"id('d')", "child::chapter/descendant::para", "p1 p2 p3 p4 p5"},
		{"id('d')", "child::*/child::para", "p1 p2 p4 p5"},
		{"id('p1')", "/", "/"},
		{"id('p1')", "/node()", "?style d !end"},
		{"id('c1')", "para[position()=last()-1]", "p1"},
		{"id('c1')", "para[position()>1]", "p2"},
		{"id('c1')", "following-sibling::chapter[position()=1]", "c2"},
		{"id('x')", "preceding-sibling::chapter[1]", "c2"},
		{"id('x')", "(preceding-sibling::chapter)[1]", "c1"},
		{"id('p4')", "preceding::*[1]", "p3"},
		{"id('p4')", "preceding::*", "c1 t1 p1 p2 v p3"},
		{"id('p5')", "following::node()", "x i o !end"},
		{"/", "/descendant::para[4]", "p4"},
		{"/", "//para[1]", "p1 p3 p4"},
		{"/", "//para[last()]", "p2 p3 p5"},
		{"/", "//para[1.5] | //para[0]", ""},
		{"/", "/doc/chapter[2]/para[2]", "p5"},
		{"id('c2')", `para[@type="warning"][1]`, "p5"},
		{"id('c2')", `para[1][@type="warning"]`, ""},
		{"id('d')", `chapter[title="Introduction"]`, "c1"},
		{"id('d')", "*[self::chapter or self::p:appendix][last()]", "x"},
		{"id('c1')", ".//para", "p1 p2 p3"},
		{"id('c1')", "../@lang", "@lang"},
		{"/", "//para[@id and @name]", "p2"},
		{"/", "//processing-instruction('style') | //processing-instruction('')", "?style"},
		{"/", "//q:* | //in | //out", "i o"},
		{"/", "id(//@p:ref)", "c1 p2"},
		{"/", "id('c1')/child::para[position()=2]", "p2"},
		{"/", "//para[lang('EN')]", "p4"},
		{"/", "//*[lang('en-us')] | //*[lang('e')]", "c2 p4"},
		{"/", "here()/ancestor::*[1]", "i"},

		{"id('i')", "namespace::*", "ns:xml ns:p ns:"},
		{"id('o')", "namespace::*", "ns:xml ns:p"},
		{"id('o')", "string(namespace::p)", "urn:other"},
		{"id('o')", "namespace::p:*", ""},
		{"id('o')", "@id | namespace::p | .", "o ns:p @id"},
		{"id('o')/namespace::p", "ancestor::node()", "/ d x i o"},
		{"id('o')/namespace::p", "concat(name(), '|', local-name(), '|', namespace-uri())", "p|p|"},
		{"id('x')/namespace::p", "following::*", "i o"},
		{"id('x')/namespace::p", "* | @* | namespace::* | self::* | following-sibling::node()", ""},
		{"id('x')/@id", "following::*", "i o"},
		{"id('c2')/@id", "preceding::*[last()]", "c1"},
		{"id('x')/@id", "self::* | following-sibling::node() | preceding-sibling::node()", ""},
		{"id('x')/@id", "descendant-or-self::node()", "@id"},
		{"id('x')", "concat(name(), '|', local-name(), '|', namespace-uri())", "p:appendix|appendix|urn:p"},
		{"id('c2')", "string()", "a<b>c45"},
		{"id('c2')", "sum(para)", "9"},
		{"id('c1')", "div div div", "NaN"},
		{"id('c2')", "* * *", "16"},
	} {
		r := valueOf(t, d, c[0], at(0)).nodes[0]
		if got := show(d, valueOf(t, d, c[1], r)); got != c[2] {
			t.Errorf("%s at %s = %q, want %q", c[1], c[0], got, c[2])
		}
	}
}

// The values are those of XPath 1.0, 3.4, 3.5 and 4.
func TestScalars(t *testing.T) {
	d := build(t, `<r><a>1</a><a>2</a><b>2</b><b>x</b><c>2</c><c>2</c></r>`)
	for want, exprs := range map[string][]string{
		"true": {
			"//a = //b", "//a != //b", "//a < //b", "//a >= //b", "//a != //a", "2 > //a", "//a = '2'", "//b != 2",
			"//none = false()", "//a > false()", "1 = '1.0'", "true() = 'x'", "0 div 0 != 0 div 0", "1 = 2 = 0",
			"1 or 0 and 0", "starts-with('', '')", "contains('a', '')", "boolean('false')", "//node() = //text()",
		},
		"false": {
			"3 > 2 > 1", "//c != //c", "//a > //b", "//none = //none", "//none != //a", "//none != 1", "1 > //a",
			"'1' = '1.0'", "'a' < 'b'", "0 div 0 = 0 div 0", "boolean(0 div 0)", "boolean(-0)", "lang('')",
		},
		"1":  {"5 mod 2", "5 mod -2", "--1", "round(0.5)", "number(' 1. ')", "number(true())", "4 - 2 - 1", "1div 1", "last()"},
		"-1": {"-5 mod 2", "-5 mod -2", "round(-1.5)", "floor(-.5)", "- - -'1'"},
		"0":  {"-0", "round(0.49999999999999994)", "sum(//none)"},
		"3":  {"string-length('aé𝄞')", "ceiling(2.1)", "1 + 1 * 2"},
		"NaN": {
			"number('')", "number('1e3')", "number('+1')", "number('- 1')", "number('.')", "number('-')", "number('0x1')",
			"number('Infinity')", "number('1_0')", "number('1.2.3')", "number('\u00a01')", "1 mod 0", "round(0 div 0)",
		},
		"Infinity":               {"1 div 0", "round(1 div 0)", strings.Repeat("9", 400)},
		"-Infinity":              {"1 div -0", "1 div round(-0.5)", "1 div ceiling(-0.5)", "1 div number('-0')"},
		"0.30000000000000004":    {"0.1 + 0.2"},
		"0.0000001":              {"1 div 10000000"},
		"1000000000000000000000": {"1000000000000 * 1000000000"},
		"4503599627370497":       {"round(4503599627370497)"},

		"1999":     {`substring-before("1999/04/01","/")`},
		"04/01":    {`substring-after("1999/04/01","/")`},
		"99/04/01": {`substring-after("1999/04/01","19")`},
		"234":      {`substring("12345",2,3)`, `substring("12345", 1.5, 2.6)`},
		"2345":     {`substring("12345",2)`},
		"12":       {`substring("12345", 0, 3)`},
		"12345":    {`substring("12345", -42, 1 div 0)`, `substring("12345", -1 div 0)`, "substring-after(12345, '')"},
		"": {
			`substring("12345", 0 div 0, 3)`, `substring("12345", 1, 0 div 0)`, `substring("12345", -1 div 0, 1 div 0)`,
			`substring("12345", 3, -1)`, `substring("12345", 6)`, "substring-before('a', 'b')", "name(//none)",
		},
		"𝄞":   {"substring('é𝄞a', 2, 1)", "translate('é', 'éé', '𝄞x')"},
		"BAr": {`translate("bar","abc","ABC")`},
		"AAA": {`translate("--aaa--","abc-","ABC")`},
		"a b": {"normalize-space(' a \t\r\n b ')", "concat('a', ' ', 'b')"},
	} {
		for _, expr := range exprs {
			if got := valueOf(t, d, expr, at(0)).str; got != want {
				t.Errorf("%s = %q, want %q", expr, got, want)
			}
		}
	}
}

func TestCompileErrors(t *testing.T) {
	for expr, want := range map[string]string{
		"":              "expected an expression, found the end, at character 1",
		"é | nope()":    `unknown function "nope", at character 5`,
		"p:count(.)":    `unknown function "p:count"`,
		"not()":         "not() takes 1 argument, not 0, at character 1",
		"concat(1)":     "takes 2 or more arguments",
		"here(1)":       "takes 0 arguments",
		"not(1,)":       "expected an expression",
		"a/z:b":         `undeclared prefix "z", at character 3`,
		"1 + $v":        "cannot use variables, at character 5",
		"count(1)":      "count() needs a node-set, not a number",
		"a | 'b'":       "needs a node-set, not a string, at character 5",
		"1[1]":          "a predicate needs a node-set",
		"true()/a":      "needs a node-set, not a boolean",
		"sideways::a":   "unknown axis",
		"'open":         "never closed",
		"a[1":           `expected "]"`,
		"a/":            "expected a name",
		"//":            "expected a name",
		".[1]":          "expected an operator",
		"1e3":           "expected an operator",
		"1 div2":        "expected an operator",
		"p : a":         "expected an operator",
		"*:a":           "expected an operator",
		"text('a')":     `expected ")"`,
		"a/count(b)":    "expected an operator",
		"contains(\xff": "invalid UTF-8, at character 10",

		strings.Repeat("(", 1<<20):    "nest more than 100 deep",
		strings.Repeat("a[", 1<<19):   "nest more than 100 deep",
		strings.Repeat("not(", 1<<18): "nest more than 100 deep",
		strings.Repeat("1+", 1<<19):   "more than 20000 terms",
		strings.Repeat("a/", 1<<19):   "more than 20000 terms",
	} {
		if _, err := Compile(expr, lookup); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: got %v, want %s", expr, err, want)
		}
	}
}

func TestLongChains(t *testing.T) {
	d := build(t, "<r/>")
	for expr, want := range map[string]string{
		strings.Repeat("1+", 15000) + "1":    "15001",
		strings.Repeat("1=", 15000) + "1":    "true",
		strings.Repeat("0 or ", 15000) + "1": "true",
		strings.Repeat("r|", 5000) + "r":     "r",
		strings.Repeat("r/../", 5000) + "r":  "r",
		strings.Repeat("-", 1<<20+1) + "1":   "-1",
	} {
		if got := show(d, valueOf(t, d, expr, at(0))); got != want {
			t.Errorf("%.20s… = %s, want %s", expr, got, want)
		}
	}
}

func TestAmbiguousID(t *testing.T) {
	d := build(t, `<r id="r"><a id="x"/><b id="x"/><c id="x"/></r>`)
	if got := show(d, valueOf(t, d, "id('r')", at(0))); got != "r" {
		t.Errorf("an unambiguous ID found %q", got)
	}
	if _, err := evaluate(d, compile(t, "id('r x')"), at(0), -1, ample()); err == nil || !strings.Contains(err.Error(), `ID "x"`) {
		t.Errorf("got %v, want an ambiguous ID", err)
	}
}
