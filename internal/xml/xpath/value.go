package xpath

import (
	"math"
	"strconv"
	"strings"
)

// A value is the result of a term.
type value struct {
	typ   valueType
	truth bool
	num   float64
	str   string
	nodes []ref // in document order, each once; not to be changed
}

func ofBoolean(b bool) value   { return value{typ: booleanType, truth: b} }
func ofNumber(n float64) value { return value{typ: numberType, num: n} }
func ofString(s string) value  { return value{typ: stringType, str: s} }

func (v *value) boolean() bool {
	switch v.typ {
	case nodeSetType:
		return len(v.nodes) > 0
	case numberType:
		return v.num != 0 && !math.IsNaN(v.num)
	case stringType:
		return v.str != ""
	}
	return v.truth
}

func (e *evaluator) toNumber(v *value) float64 {
	switch {
	case v.typ == numberType:
		return v.num
	case v.typ != booleanType:
		return e.parseNumber(e.toString(v))
	case v.truth:
		return 1
	}
	return 0
}

func (e *evaluator) toString(v *value) string {
	switch v.typ {
	case booleanType:
		return strconv.FormatBool(v.truth)
	case numberType:
		s := formatNumber(v.num)
		e.spend(8 + len(s))
		return s
	case nodeSetType:
		if len(v.nodes) > 0 {
			return e.doc.value(v.nodes[0])
		}
	}
	return v.str
}

// Past fastDigits strconv may fall back to long arithmetic, on maxSlowDigits at most.
const (
	fastDigits    = 15
	maxSlowDigits = 800
	slowDigitCost = 8 // units of work for each
)

// parseNumber follows XPath 1.0, 4.4: no plus sign, exponent or "Infinity".
func (e *evaluator) parseNumber(s string) float64 {
	e.scan(s)
	digits, negative := strings.CutPrefix(strings.Trim(s, whiteSpace), "-")
	if digits == "" || leadingNumber(digits) != digits {
		return math.NaN()
	}
	e.spend(2 + len(digits)/2)
	if len(digits) > fastDigits {
		e.spend(slowDigitCost * min(len(digits), maxSlowDigits))
	}
	if negative {
		return -parseDigits(digits)
	}
	return parseDigits(digits)
}

func parseDigits(digits string) float64 {
	n, _ := strconv.ParseFloat(digits, 64) // only overflow fails, giving the infinity we want
	return n
}

// formatNumber follows XPath 1.0, 4.2.
func formatNumber(n float64) string {
	switch {
	case n == 0:
		return "0"
	case math.IsInf(n, 1):
		return "Infinity"
	case math.IsInf(n, -1):
		return "-Infinity"
	}
	return strconv.FormatFloat(n, 'f', -1, 64)
}

// round takes halves upward and keeps a zero's sign. Adding 0.5 first would
// itself round.
func round(n float64) float64 {
	r := math.Floor(n)
	if n-r >= 0.5 {
		r++
	}
	return math.Copysign(r, n)
}
