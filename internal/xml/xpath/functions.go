package xpath

import (
	"fmt"
	"math"
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
)

type implementation func(e *evaluator, args []*term, f focus) value

type function struct {
	result     valueType
	min, max   int // arguments
	takesNodes bool
	depends    dependence // apart from its arguments
	call       implementation
}

func (fn *function) arity() string {
	switch {
	case fn.max == unlimited:
		return fmt.Sprintf("%d or more arguments", fn.min)
	case fn.min != fn.max:
		return fmt.Sprintf("%d or %d arguments", fn.min, fn.max)
	case fn.min == 1:
		return "1 argument"
	}
	return fmt.Sprintf("%d arguments", fn.min)
}

// functions is the core library (XPath 1.0, 4) and here() (XML Signature, 6.6.3).
var functions = map[string]*function{
	"last":          {result: numberType, depends: onPosition, call: fnLast},
	"position":      {result: numberType, depends: onPosition, call: fnPosition},
	"count":         {result: numberType, min: 1, max: 1, takesNodes: true, call: fnCount},
	"id":            {result: nodeSetType, min: 1, max: 1, call: fnID},
	"here":          {result: nodeSetType, call: fnHere},
	"local-name":    {result: stringType, max: 1, takesNodes: true, call: fnLocalName},
	"namespace-uri": {result: stringType, max: 1, takesNodes: true, call: fnNamespaceURI},
	"name":          {result: stringType, max: 1, takesNodes: true, call: fnName},

	"string":           {result: stringType, max: 1, call: fnString},
	"concat":           {result: stringType, min: 2, max: unlimited, call: fnConcat},
	"starts-with":      {result: booleanType, min: 2, max: 2, call: fnStartsWith},
	"contains":         {result: booleanType, min: 2, max: 2, call: fnContains},
	"substring-before": {result: stringType, min: 2, max: 2, call: fnSubstringBefore},
	"substring-after":  {result: stringType, min: 2, max: 2, call: fnSubstringAfter},
	"substring":        {result: stringType, min: 2, max: 3, call: fnSubstring},
	"string-length":    {result: numberType, max: 1, call: fnStringLength},
	"normalize-space":  {result: stringType, max: 1, call: fnNormalizeSpace},
	"translate":        {result: stringType, min: 3, max: 3, call: fnTranslate},

	"boolean": {result: booleanType, min: 1, max: 1, call: fnBoolean},
	"not":     {result: booleanType, min: 1, max: 1, call: fnNot},
	"true":    {result: booleanType, call: constant(true)},
	"false":   {result: booleanType, call: constant(false)},
	"lang":    {result: booleanType, min: 1, max: 1, depends: onNode, call: fnLang},

	"number":  {result: numberType, max: 1, call: numeric(func(n float64) float64 { return n })},
	"sum":     {result: numberType, min: 1, max: 1, takesNodes: true, call: fnSum},
	"floor":   {result: numberType, min: 1, max: 1, call: numeric(math.Floor)},
	"ceiling": {result: numberType, min: 1, max: 1, call: numeric(math.Ceil)},
	"round":   {result: numberType, min: 1, max: 1, call: numeric(round)},
}

func constant(b bool) implementation {
	return func(*evaluator, []*term, focus) value { return ofBoolean(b) }
}

func numeric(fn func(float64) float64) implementation {
	return func(e *evaluator, args []*term, f focus) value { return ofNumber(fn(e.number(args[0], f))) }
}

func fnLast(_ *evaluator, _ []*term, f focus) value       { return ofNumber(float64(f.size)) }
func fnPosition(_ *evaluator, _ []*term, f focus) value   { return ofNumber(float64(f.position)) }
func fnBoolean(e *evaluator, args []*term, f focus) value { return ofBoolean(e.boolean(args[0], f)) }
func fnNot(e *evaluator, args []*term, f focus) value     { return ofBoolean(!e.boolean(args[0], f)) }

func fnCount(e *evaluator, args []*term, f focus) value {
	return ofNumber(float64(len(e.nodes(args[0], f))))
}

func fnSum(e *evaluator, args []*term, f focus) value {
	sum := 0.0
	for _, r := range e.nodes(args[0], f) {
		sum += e.parseNumber(e.doc.value(r))
	}
	return ofNumber(sum)
}

func fnHere(e *evaluator, _ []*term, _ focus) value {
	e.push(at(e.here))
	return value{nodes: e.stack[len(e.stack)-1:]}
}

func fnID(e *evaluator, args []*term, f focus) value {
	mark := len(e.stack)
	v := e.eval(args[0], f)
	top := len(e.stack)
	if v.typ != nodeSetType {
		e.pushIDs(e.toString(&v))
	}
	for _, r := range v.nodes {
		e.pushIDs(e.doc.value(r))
	}
	e.place(mark, e.stack[top:])
	e.order(mark)
	return value{nodes: e.stack[mark:]}
}

func (e *evaluator) pushIDs(list string) {
	e.scan(list)
	for id := range strings.FieldsFuncSeq(list, xmlchar.IsSpaceRune) {
		e.spend(lookupCost)
		i, ok := e.doc.ids[id]
		if i == ambiguous {
			fail(fmt.Errorf("xpath: id() is ambiguous: more than one element has the ID %s", quote(id)))
		}
		if ok {
			e.push(at(i))
		}
	}
}

func (e *evaluator) firstName(t *term, f focus) name {
	if nodes := e.nodes(t, f); len(nodes) > 0 {
		return e.doc.name(nodes[0])
	}
	return name{}
}

func fnLocalName(e *evaluator, args []*term, f focus) value {
	return ofString(e.doc.strings[e.firstName(args[0], f).local])
}

func fnNamespaceURI(e *evaluator, args []*term, f focus) value {
	return ofString(e.doc.strings[e.firstName(args[0], f).space])
}

func fnName(e *evaluator, args []*term, f focus) value {
	n := e.firstName(args[0], f)
	prefix, local := e.doc.strings[n.prefix], e.doc.strings[n.local]
	if prefix == "" {
		return ofString(local)
	}
	e.allocate(len(prefix) + 1 + len(local))
	return ofString(prefix + ":" + local)
}

func fnLang(e *evaluator, args []*term, f focus) value {
	want := e.string(args[0], f)
	d := e.doc
	for i := f.node.index(); i > 0; i = d.nodes[i].parent {
		from, to := d.attributes(at(i))
		e.spend(1 + int(to-from))
		for a := from; a < to; a++ {
			if n := d.name(at(a)); n.space != xmlSpaceSymbol || d.strings[n.local] != "lang" {
				continue
			}
			have := d.value(at(a))
			if len(have) > len(want) && have[len(want)] == '-' {
				have = have[:len(want)]
			}
			e.spend(min(len(have), len(want)))
			return ofBoolean(strings.EqualFold(have, want))
		}
	}
	return ofBoolean(false)
}
