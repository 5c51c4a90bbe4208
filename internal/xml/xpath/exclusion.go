package xpath

// An Exclusion is an expression that can be applied to a stream of events: it
// leaves out every element of one name with its subtree, or if Own only the
// nearest such element that is a proper ancestor of here().
type Exclusion struct {
	Space, Local string
	Own          bool
}

// AsFilterExclusion reports whether e, in the XPath transform, is one of
//
//	not(ancestor-or-self::p:N)
//	count(ancestor-or-self::p:N) = 0
//	count(ancestor-or-self::p:N | here()/ancestor::p:N[1]) > count(ancestor-or-self::p:N)
//
// The last is Own, and keeps no node at all if here() has no such ancestor.
func (e *Expr) AsFilterExclusion() (Exclusion, bool) {
	t := e.root
	if arg := argumentOf(t, "not"); arg != nil {
		return e.enclosing(arg)
	}
	if t.form != comparisonForm || len(t.ops) != 1 {
		return Exclusion{}, false
	}
	counted := argumentOf(t.args[0], "count")
	right := t.args[1]
	if t.ops[0] == opEqual && isNumber(right, 0) {
		return e.enclosing(counted)
	}
	want, ok := e.enclosing(argumentOf(right, "count"))
	if !ok || t.ops[0] != opGreater || counted == nil || counted.form != unionForm || len(counted.args) != 2 {
		return Exclusion{}, false
	}
	for i, arg := range counted.args {
		all, _ := e.enclosing(arg)
		own, _ := e.own(counted.args[1-i])
		if all == want && own.Space == want.Space && own.Local == want.Local {
			return own, true
		}
	}
	return Exclusion{}, false
}

// AsSubtractExclusion reports whether e, subtracted in Filter 2.0, is one of
//
//	//p:N
//	/descendant::p:N
//	/descendant-or-self::p:N
//	here()/ancestor::p:N[1]
//
// The last is Own, and leaves out nothing if here() has no such ancestor.
func (e *Expr) AsSubtractExclusion() (Exclusion, bool) {
	start, s, x := e.namedStep(e.root)
	if s != nil && start.form == rootForm && len(s.predicates) == 0 &&
		(s.axis == descendantAxis || s.axis == descendantOrSelfAxis) {
		return x, true
	}
	return e.own(e.root)
}

// enclosing matches ancestor-or-self::p:N.
func (e *Expr) enclosing(t *term) (Exclusion, bool) {
	start, s, x := e.namedStep(t)
	if s == nil || start.form != contextForm || s.axis != ancestorOrSelfAxis || len(s.predicates) != 0 {
		return Exclusion{}, false
	}
	return x, true
}

// own matches here()/ancestor::p:N[1].
func (e *Expr) own(t *term) (Exclusion, bool) {
	start, s, x := e.namedStep(t)
	if s == nil || start.fn != functions["here"] || s.axis != ancestorAxis ||
		len(s.predicates) != 1 || !isNumber(s.predicates[0], 1) {
		return Exclusion{}, false
	}
	x.Own = true
	return x, true
}

// namedStep takes apart a path of one step that tests for an element's full
// name. For any other term, or nil, the step is nil.
func (e *Expr) namedStep(t *term) (start *term, s *step, x Exclusion) {
	if t == nil || t.form != pathForm || len(t.steps) != 1 {
		return nil, nil, x
	}
	test := e.tests[t.steps[0].test]
	if test.kind != elementNode || !test.hasLocal {
		return nil, nil, x
	}
	return t.args[0], &t.steps[0], Exclusion{Space: test.space, Local: test.local}
}

// argumentOf returns the argument of t if it calls that function, or else nil.
func argumentOf(t *term, function string) *term {
	if t.fn != functions[function] {
		return nil
	}
	return t.args[0]
}

func isNumber(t *term, n float64) bool {
	return t.form == literalForm && t.typ == numberType && t.literal.num == n
}
