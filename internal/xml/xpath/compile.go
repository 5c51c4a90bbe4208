package xpath

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/xmlcsr/xmlcsr/internal/xml/event"
)

// Real expressions nest under ten deep and have some dozens of terms.
const (
	maxNesting = 100    // bounds the stack of the parser and the evaluator
	maxTerms   = 20_000 // bounds an Expr to a few megabytes
)

// Compile parses an expression. lookup resolves its prefixes other than xml.
// Every error, those of type too, is found here and says where it stands.
func Compile(expr string, lookup func(prefix string) (uri string, ok bool)) (_ *Expr, err error) {
	defer catch(&err)
	p := parser{scanner: scanner{src: expr}, lookup: lookup, out: new(Expr)}
	for i, r := range expr {
		if r == utf8.RuneError && !strings.HasPrefix(expr[i:], string(utf8.RuneError)) {
			p.failAt(i, "invalid UTF-8")
		}
	}
	p.advance(0)
	p.out.root = p.expr()
	if p.rest() != "" {
		p.unexpected("an operator")
	}
	return p.out, nil
}

type parser struct {
	scanner
	lookup       func(string) (string, bool)
	out          *Expr
	depth, terms int
}

type operatorToken struct {
	text string
	op   operator
}

// levels lists the binary operators, loosest first.
var levels = []struct {
	form   form
	typ    valueType
	tokens []operatorToken
}{
	{logicForm, booleanType, []operatorToken{{"or", opOr}}},
	{logicForm, booleanType, []operatorToken{{"and", opAnd}}},
	{comparisonForm, booleanType, []operatorToken{{"=", opEqual}, {"!=", opNotEqual}}},
	{comparisonForm, booleanType, []operatorToken{
		{"<=", opLessEqual}, {"<", opLess}, {">=", opGreaterEqual}, {">", opGreater},
	}},
	{arithmeticForm, numberType, []operatorToken{{"+", opAdd}, {"-", opSubtract}}},
	{arithmeticForm, numberType, []operatorToken{{"*", opMultiply}, {"div", opDivide}, {"mod", opModulo}}},
}

func (p *parser) count() {
	p.terms++
	if p.terms > maxTerms {
		p.failAt(p.pos, fmt.Sprintf("more than %d terms", maxTerms))
	}
}

// finish works out what t depends on, and which of its arguments need
// computing only once however often t is.
func (p *parser) finish(t *term) *term {
	p.count()
	for _, arg := range t.args {
		t.depends |= arg.depends
	}
	if t.depends != 0 {
		for _, arg := range t.args {
			p.remember(arg)
		}
	}
	return t
}

func (p *parser) remember(t *term) {
	if t.depends == 0 && t.form != literalForm {
		p.out.slots++
		t.slot = int32(p.out.slots)
	}
}

func (p *parser) needNodes(t *term, pos int, user string) {
	if t.typ != nodeSetType {
		p.failAt(pos, fmt.Sprintf("%s needs a node-set, not %v", user, t.typ))
	}
}

func (p *parser) expr() *term {
	p.depth++
	if p.depth > maxNesting {
		p.failAt(p.pos, fmt.Sprintf("brackets nest more than %d deep", maxNesting))
	}
	t := p.binary(0)
	p.depth--
	return t
}

func (p *parser) binary(level int) *term {
	if level == len(levels) {
		return p.unary()
	}
	l := &levels[level]
	first := p.binary(level + 1)
	var rest []*term
	var ops []operator
	for {
		i := slices.IndexFunc(l.tokens, func(t operatorToken) bool { return p.accept(t.text) })
		if i < 0 {
			break
		}
		ops = append(ops, l.tokens[i].op)
		rest = append(rest, p.binary(level+1))
	}
	if ops == nil {
		return first
	}
	return p.finish(&term{form: l.form, typ: l.typ, args: slices.Insert(rest, 0, first), ops: ops})
}

// unary reads any number of minus signs as one multiplication, which is exact.
func (p *parser) unary() *term {
	if !p.sees("-") {
		return p.union()
	}
	sign := 1.0
	for p.accept("-") {
		sign = -sign
	}
	args := []*term{p.literal(ofNumber(sign)), p.union()}
	return p.finish(&term{form: arithmeticForm, typ: numberType, args: args, ops: []operator{opMultiply}})
}

func (p *parser) literal(v value) *term {
	return p.finish(&term{form: literalForm, typ: v.typ, literal: v})
}

func (p *parser) union() *term {
	pos := p.pos
	first := p.path()
	if !p.sees("|") {
		return first
	}
	p.needNodes(first, pos, `"|"`)
	t := &term{form: unionForm, args: []*term{first}}
	for p.accept("|") {
		pos = p.pos
		next := p.path()
		p.needNodes(next, pos, `"|"`)
		t.args = append(t.args, next)
	}
	return p.finish(t)
}

func (p *parser) path() *term {
	pos := p.pos
	if start := p.filter(); start != nil {
		if !p.sees("/") {
			return start
		}
		p.needNodes(start, pos, `"/"`)
		return p.pathFrom(start, nil)
	}
	switch {
	case p.sees("//"):
		return p.pathFrom(&term{form: rootForm}, nil)
	case p.accept("/"):
		if !p.seesStep() {
			return p.finish(&term{form: rootForm})
		}
		return p.pathFrom(&term{form: rootForm}, []step{p.step()})
	case !p.seesStep():
		p.unexpected("an expression")
	}
	first := p.step()
	start := &term{form: contextForm, depends: onNode}
	if first.axis.hasSelf() && p.out.tests[first.test].kind == anyNode {
		start.depends |= onOwned
	}
	return p.pathFrom(start, []step{first})
}

func (p *parser) pathFrom(start *term, steps []step) *term {
	for {
		switch {
		case p.accept("//"):
			// Unless it counts children, "//x" is one walk of the descendants.
			next := p.step()
			if next.axis == childAxis && !next.positional {
				next.axis = descendantAxis
			} else {
				steps = append(steps, p.newStep(descendantOrSelfAxis, nodeTest{kind: anyNode}))
			}
			steps = append(steps, next)
		case p.accept("/"):
			steps = append(steps, p.step())
		default:
			return p.finish(&term{form: pathForm, args: []*term{start}, steps: steps})
		}
	}
}

func (p *parser) seesStep() bool {
	return p.sees(".") || p.sees("@") || p.sees("*") || leadingName(p.rest()) != ""
}

func (p *parser) newStep(a axis, test nodeTest) step {
	p.count()
	p.out.tests = append(p.out.tests, test)
	return step{axis: a, test: len(p.out.tests) - 1}
}

func (p *parser) step() step {
	a := childAxis
	switch word, following := p.peekName(); {
	case p.accept(".."):
		return p.newStep(parentAxis, nodeTest{kind: anyNode})
	case p.accept("."):
		return p.newStep(selfAxis, nodeTest{kind: anyNode})
	case p.accept("@"):
		a = attributeAxis
	case word != "" && strings.HasPrefix(following, "::"):
		var ok bool
		if a, ok = axes[word]; !ok {
			p.failAt(p.pos, "unknown axis "+quote(word))
		}
		p.advance(len(word))
		p.expect("::")
	}
	s := p.newStep(a, p.nodeTest(a.principal()))
	s.predicates = p.predicates()
	s.positional = slices.ContainsFunc(s.predicates, func(t *term) bool {
		return t.typ == numberType || t.depends&onPosition != 0
	})
	return s
}

func (p *parser) nodeTest(principal kind) nodeTest {
	if p.accept("*") {
		return nodeTest{kind: principal}
	}
	word, following := p.peekName()
	if word == "" {
		p.unexpected("a name or a node test")
	}
	if k, ok := nodeTypes[word]; ok && strings.HasPrefix(following, "(") {
		p.advance(len(word))
		p.expect("(")
		test := nodeTest{kind: k}
		if k == procInstNode {
			test.local, test.hasLocal = p.quoted()
		}
		p.expect(")")
		return test
	}
	test := nodeTest{kind: principal, hasSpace: true, hasLocal: true, local: word}
	if prefix, local, ok := strings.Cut(word, ":"); ok {
		test.space = p.resolve(prefix)
		test.local = local
		test.hasLocal = local != "*"
	}
	p.advance(len(word))
	return test
}

func (p *parser) resolve(prefix string) string {
	if prefix == "xml" {
		return event.XMLNamespace
	}
	if p.lookup != nil {
		if uri, ok := p.lookup(prefix); ok && uri != "" {
			return uri
		}
	}
	p.failAt(p.pos, "undeclared prefix "+quote(prefix))
	return ""
}

func (p *parser) predicates() (list []*term) {
	for p.accept("[") {
		t := p.expr()
		p.expect("]")
		p.remember(t)
		list = append(list, t)
	}
	return list
}

// filter reads a FilterExpr, or returns nil if none is next.
func (p *parser) filter() *term {
	pos := p.pos
	t := p.primary()
	if t == nil || !p.sees("[") {
		return t
	}
	p.needNodes(t, pos, "a predicate")
	return p.finish(&term{form: filterForm, args: []*term{t}, predicates: p.predicates()})
}

func (p *parser) primary() *term {
	if p.sees("$") {
		p.failAt(p.pos, "a signature's expression cannot use variables")
	}
	if p.accept("(") {
		t := p.expr()
		p.expect(")")
		return t
	}
	if text, ok := p.quoted(); ok {
		return p.literal(ofString(text))
	}
	if digits := leadingNumber(p.rest()); digits != "" {
		p.advance(len(digits))
		return p.literal(ofNumber(parseDigits(digits)))
	}
	word, following := p.peekName()
	if _, isTest := nodeTypes[word]; word == "" || isTest || !strings.HasPrefix(following, "(") {
		return nil
	}
	return p.call(word)
}

func (p *parser) call(word string) *term {
	pos := p.pos
	fn := functions[word]
	if fn == nil {
		p.failAt(pos, "unknown function "+quote(word))
	}
	p.advance(len(word))
	p.expect("(")
	t := &term{form: callForm, typ: fn.result, fn: fn, depends: fn.depends}
	for more := !p.sees(")"); more; more = p.accept(",") {
		t.args = append(t.args, p.expr())
	}
	p.expect(")")
	if len(t.args) < fn.min || len(t.args) > fn.max {
		p.failAt(pos, fmt.Sprintf("%s() takes %s, not %d", word, fn.arity(), len(t.args)))
	}
	if len(t.args) == 0 && fn.max == 1 { // every optional sole argument defaults to "."
		t.args = []*term{{form: contextForm, depends: onNode | onOwned}}
	}
	if fn.takesNodes {
		p.needNodes(t.args[0], pos, word+"()")
	}
	p.out.usesHere = p.out.usesHere || word == "here"
	return p.finish(t)
}
