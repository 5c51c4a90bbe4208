package xpath

import (
	"math"
	"strings"
	"unicode/utf8"

	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
)

func fnString(e *evaluator, args []*term, f focus) value { return ofString(e.string(args[0], f)) }

func fnConcat(e *evaluator, args []*term, f focus) value {
	parts := make([]string, 0, 8)
	for _, arg := range args {
		s := e.string(arg, f)
		e.allocate(len(s))
		parts = append(parts, s)
	}
	return ofString(strings.Join(parts, ""))
}

func fnStartsWith(e *evaluator, args []*term, f focus) value {
	s, prefix := e.string(args[0], f), e.string(args[1], f)
	return ofBoolean(len(s) >= len(prefix) && e.equal(s[:len(prefix)], prefix))
}

// cut splits the first argument around the second.
func (e *evaluator) cut(args []*term, f focus) (before, after string, found bool) {
	s, sep := e.string(args[0], f), e.string(args[1], f)
	e.scan(s)
	// Crafted strings make the search compare all of sep at every place.
	if places := len(s) - len(sep); places > 0 {
		e.spend(int(min(int64(places)*int64(len(sep)/searchedPerUnit), math.MaxInt)))
	}
	return strings.Cut(s, sep)
}

func fnContains(e *evaluator, args []*term, f focus) value {
	_, _, found := e.cut(args, f)
	return ofBoolean(found)
}

func fnSubstringBefore(e *evaluator, args []*term, f focus) value {
	if before, _, found := e.cut(args, f); found {
		return ofString(before)
	}
	return ofString("")
}

func fnSubstringAfter(e *evaluator, args []*term, f focus) value {
	_, after, _ := e.cut(args, f)
	return ofString(after)
}

func fnSubstring(e *evaluator, args []*term, f focus) value {
	s := e.string(args[0], f)
	first := round(e.number(args[1], f))
	end := math.Inf(1)
	if len(args) == 3 {
		end = first + round(e.number(args[2], f))
	}
	if math.IsNaN(first) || math.IsNaN(end) || first >= end {
		return ofString("")
	}
	e.scan(s)
	from := len(s)
	position := 0.0
	for i := range s {
		position++
		if position >= first {
			from = min(from, i)
		}
		if position >= end {
			return ofString(s[from:i])
		}
	}
	return ofString(s[from:])
}

func fnStringLength(e *evaluator, args []*term, f focus) value {
	s := e.string(args[0], f)
	e.scan(s)
	return ofNumber(float64(utf8.RuneCountInString(s)))
}

func fnNormalizeSpace(e *evaluator, args []*term, f focus) value {
	s := e.string(args[0], f)
	e.scan(s)
	s = strings.Trim(s, whiteSpace)
	if !strings.ContainsAny(s, whiteSpace) {
		return ofString(s)
	}
	e.allocate(len(s))
	var out strings.Builder
	out.Grow(len(s))
	for word := range strings.FieldsFuncSeq(s, xmlchar.IsSpaceRune) {
		if out.Len() > 0 {
			out.WriteByte(' ')
		}
		out.WriteString(word)
	}
	return ofString(out.String())
}

func fnTranslate(e *evaluator, args []*term, f focus) value {
	s, from, to := e.string(args[0], f), e.string(args[1], f), e.string(args[2], f)
	e.spend(lookupCost * len(from))
	table := make(map[rune]rune)
	for _, r := range from {
		replacement, size := utf8.DecodeRuneInString(to)
		to = to[size:]
		if size == 0 {
			replacement = -1 // strings.Map drops it
		}
		if _, ok := table[r]; !ok {
			e.allocate(mapEntryBytes / 2)
			table[r] = replacement
		}
	}
	e.allocate(2 * utf8.UTFMax * len(s)) // every character may widen, in a growing buffer
	return ofString(strings.Map(func(r rune) rune {
		if replacement, ok := table[r]; ok {
			return replacement
		}
		return r
	}, s))
}
