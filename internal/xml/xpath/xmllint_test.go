package xpath

import (
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

// A generator makes documents in which each node holds its own number, and
// expressions over them.
type generator struct {
	*rand.Rand
	serial int
	// owned lets paths go on from attribute and namespace nodes, where libxml2
	// departs from the specification on order and on the following axis.
	owned bool
}

func (g *generator) pick(choices ...string) string { return choices[g.IntN(len(choices))] }

func (g *generator) next() int { g.serial++; return g.serial }

func (g *generator) document() string {
	g.serial = 0
	return `<?i 0?><a xmlns:p="urn:p" n="0">` + g.element(2) + g.element(2) + "</a><!--0-->"
}

func (g *generator) element(depth int) string {
	name, n := g.pick("a", "a", "b", "p:a", "p:b"), g.next()
	s := fmt.Sprintf(`<%s n="%d"%s%s>`, name, n,
		g.pick("", "", "", ` xmlns:q="urn:q"`, ` xmlns:p="urn:q"`, ` xmlns="urn:q"`),
		g.pick("", fmt.Sprintf(` p:m="%d"`, g.next()), fmt.Sprintf(` xml:id="i%d"`, n), ` xml:lang="en-GB"`))
	for range g.IntN(5) {
		if depth > 0 && g.IntN(3) > 0 {
			s += g.element(depth - 1)
		} else {
			s += fmt.Sprintf(g.pick("%d ", "%d ", "<!--%d-->", "<?i %d?>"), g.next())
		}
	}
	return s + "</" + name + ">"
}

func (g *generator) step(depth int) string {
	s := g.pick("", "", "self::", "descendant::", "descendant-or-self::", "following::", "following-sibling::",
		"parent::", "ancestor::", "ancestor-or-self::", "preceding::", "preceding-sibling::") +
		g.pick("*", "*", "*", "node()", "node()", "node()", "a", "p:*", "q:a", "text()", "comment()", "processing-instruction('i')")
	if g.owned && g.IntN(4) == 0 {
		s = g.pick("@*", "namespace::*", "namespace::p")
	}
	for depth > 0 && g.IntN(3) == 0 {
		s += "[" + g.pick("1", "2", "last()", "position() > 1", "@p:m", "namespace::q", g.scalar(depth-1), g.nodes(depth-1)) + "]"
	}
	return s
}

func (g *generator) nodes(depth int) string {
	s := g.pick("//", "//", "//*/", "/*/*/", "", "") + g.step(depth)
	if g.IntN(2) == 0 {
		s += g.pick("/", "/", "//", "/../") + g.step(depth)
	}
	switch {
	case depth == 0:
	case g.IntN(5) == 0:
		s = "(" + s + " | " + g.nodes(depth-1) + ")"
	case g.IntN(5) == 0:
		s = "(" + s + "/self::*)[" + g.pick("1", "3", "last()") + "]"
	}
	return s
}

func (g *generator) scalar(depth int) string {
	if depth == 0 {
		return g.pick("@n", "@n", "*/@n", "//@p:m", "text()", "name()", "2", "7", "-3", "'5'", "' a  b'", "''", "true()", "lang('en')")
	}
	a, b := g.scalar(depth-1), g.scalar(depth-1)
	switch g.IntN(5) {
	case 0:
		return "(" + a + g.pick(" + ", " - ", " * ", " mod ", " and ", " or ") + b + ")"
	case 1:
		return g.pick("not", "string-length", "normalize-space", "number", "round", "floor", "ceiling") + "(" + a + ")"
	case 2:
		return g.pick("concat(", "contains(", "starts-with(", "substring(", "substring-before(", "substring-after(",
			"translate('a1b2', ", "substring('abcdefg', ") + a + ", " + b + ")"
	case 3:
		return g.pick("count", "name", "local-name", "namespace-uri") + "(" + g.nodes(depth-1) + "/self::*)"
	}
	return "(" + g.pick(a, g.nodes(depth-1)+"/@n") + g.pick(" = ", " != ", " < ", " <= ", " > ", " >= ") + b + ")"
}

func TestAgainstXmllint(t *testing.T) {
	xmllint := testenv.Program(t, "xmllint")
	g := generator{Rand: rand.New(rand.NewPCG(4, 4))}
	compared := 0
	for range 20 {
		xml := g.document()
		var exprs []string
		for range 100 {
			set := "(" + g.nodes(2) + ")"
			exprs = append(exprs, "count"+set, "sum("+set+"/@*[. > 0])", "sum("+set+"[not(self::*)][. > 0])",
				"count("+set+"/namespace::*)", "sum(//*["+g.scalar(2)+"]/@n)", g.scalar(3))
		}
		compared += compareWithXmllint(t, xmllint, xml, exprs)
	}
	t.Logf("%d expressions compared", compared)
}

func compareWithXmllint(t *testing.T, xmllint, xml string, exprs []string) int {
	t.Helper()
	path := filepath.Join(t.TempDir(), "doc.xml")
	check(t, os.WriteFile(path, []byte(xml), 0o600))
	d := build(t, xml)
	script := "setns p=urn:p\nsetns q=urn:q\n"
	var asked, ours []string
	for _, expr := range exprs {
		// The shell cuts long lines and long results.
		if got := valueOf(t, d, expr, at(0)).str; len(expr) < 350 && len(got) < 40 {
			script += "xpath string(" + expr + ")\n"
			asked, ours = append(asked, expr), append(ours, got)
		}
	}
	cmd := exec.Command(xmllint, "--nonet", "--shell", path)
	cmd.Stdin = strings.NewReader(script)
	out, err := cmd.Output()
	check(t, err)
	answers := strings.Split(string(out), "Object is a string : ")[1:]
	if len(answers) != len(asked) {
		t.Fatalf("xmllint answered %d of %d", len(answers), len(asked))
	}
	for i, answer := range answers {
		if want, _, _ := strings.Cut(answer, "\n"); ours[i] != want {
			t.Errorf("%s = %q, xmllint says %q, in\n%s", asked[i], ours[i], want, xml)
		}
	}
	return len(asked)
}
