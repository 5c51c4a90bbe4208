package xpath

// An Expr is a compiled expression.
type Expr struct {
	root     *term
	tests    []nodeTest
	slots    int // how many terms are remembered
	usesHere bool
}

// Without variables, every expression has a type that is known when compiling.
type valueType uint8

const (
	nodeSetType valueType = iota
	booleanType
	numberType
	stringType
)

func (t valueType) String() string {
	return [...]string{"a node-set", "a boolean", "a number", "a string"}[t]
}

type form uint8

const (
	literalForm    form = iota // literal
	logicForm                  // args joined by ops
	comparisonForm             // likewise
	arithmeticForm             // likewise
	unionForm                  // args
	callForm                   // fn(args)
	filterForm                 // args[0][predicates]
	pathForm                   // args[0]/steps
	rootForm                   // where an absolute path starts
	contextForm                // where a relative path starts
)

type operator uint8

const (
	opOr operator = iota
	opAnd
	opEqual
	opNotEqual
	opLess
	opLessEqual
	opGreater
	opGreaterEqual
	opAdd
	opSubtract
	opMultiply
	opDivide
	opModulo
)

// A dependence says which parts of the context can change a term's value.
type dependence uint8

const (
	onNode     dependence = 1 << iota
	onOwned               // even among one element's attribute and namespace nodes
	onPosition            // or size
)

// A term is a node of the syntax tree. A chain of operators is one term, so the
// tree is only as deep as the brackets.
type term struct {
	form    form
	typ     valueType
	depends dependence
	slot    int32 // if not 0, the value is computed once and kept there

	args       []*term
	ops        []operator
	literal    value
	fn         *function
	predicates []*term
	steps      []step
}

type axis uint8

const (
	childAxis axis = iota
	attributeAxis
	namespaceAxis
	selfAxis
	descendantAxis
	descendantOrSelfAxis
	followingAxis
	followingSiblingAxis
	parentAxis
	ancestorAxis
	ancestorOrSelfAxis
	precedingAxis
	precedingSiblingAxis
)

var axes = map[string]axis{
	"child": childAxis, "attribute": attributeAxis, "namespace": namespaceAxis, "self": selfAxis,
	"descendant": descendantAxis, "descendant-or-self": descendantOrSelfAxis,
	"following": followingAxis, "following-sibling": followingSiblingAxis,
	"parent": parentAxis, "ancestor": ancestorAxis, "ancestor-or-self": ancestorOrSelfAxis,
	"preceding": precedingAxis, "preceding-sibling": precedingSiblingAxis,
}

func (a axis) isReverse() bool { return a >= ancestorAxis }

func (a axis) hasSelf() bool {
	return a == selfAxis || a == descendantOrSelfAxis || a == ancestorOrSelfAxis
}

func (a axis) principal() kind {
	switch a {
	case attributeAxis:
		return attributeNode
	case namespaceAxis:
		return namespaceNode
	}
	return elementNode
}

var nodeTypes = map[string]kind{
	"node": anyNode, "text": textNode, "comment": commentNode, "processing-instruction": procInstNode,
}

type nodeTest struct {
	kind               kind
	hasSpace, hasLocal bool
	space, local       string
}

type step struct {
	axis       axis
	positional bool // a predicate looks at the position or size
	test       int  // in Expr.tests
	predicates []*term
}
