package main

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/shortname"
)

// A strictValue refuses what would otherwise drop a check in silence: an empty
// value, as from an unset shell variable, and a second value for a flag that keeps one.
type strictValue struct {
	pflag.Value
	repeats, set bool
}

func (v *strictValue) Set(s string) error {
	if strings.TrimSpace(s) == "" {
		return errors.New("the value is empty")
	}
	if v.set && !v.repeats {
		return errors.New("the flag can be given only once")
	}
	v.set = true
	return v.Value.Set(s)
}

func makeStrict(cmd *cobra.Command) {
	cmd.Flags().SortFlags = false
	cmd.Flags().VisitAll(func(f *pflag.Flag) {
		if kind := f.Value.Type(); kind != "bool" {
			f.Value = &strictValue{Value: f.Value, repeats: kind == "stringArray"}
		}
	})
}

func flagError(cmd *cobra.Command, err error) error {
	if args := cmd.Flags().Args(); !cmd.HasParent() && len(args) > 0 {
		return noSuchCommand(cmd, args)
	}
	if e, ok := errors.AsType[*pflag.InvalidValueError](err); ok {
		return usage("--%s %q: %v", e.GetFlag().Name, e.GetValue(), e.Unwrap())
	}
	unknown, ok := errors.AsType[*pflag.NotExistError](err)
	if ok && cmd.Name() == "sign" && strings.HasPrefix(unknown.GetSpecifiedName(), "pass") {
		return usage("%v", err).try("a password is never an argument, which other users can see; " + passwordHint)
	}
	return usage("%v", err)
}

// A parser is a flag's value that a function reads.
type parser struct {
	parse   func(string) error
	repeats bool
}

func (p parser) Set(s string) error { return p.parse(s) }
func (p parser) String() string     { return "" }

func (p parser) Type() string {
	if p.repeats {
		return "stringArray" // by this name, shell completion offers the flag again
	}
	return "string"
}

// once is a flag whose value parse puts in to.
func once[T any](to *T, parse func(string) (T, error)) pflag.Value {
	return parser{parse: func(s string) (err error) {
		*to, err = parse(s)
		return err
	}}
}

// many is a flag whose values parse adds to a list.
func many[T any](to *[]T, parse func(string) (T, error)) pflag.Value {
	return parser{repeats: true, parse: func(s string) error {
		value, err := parse(s)
		*to = append(*to, value)
		return err
	}}
}

func verbatim(s string) (string, error) { return s, nil }

// choices are the values of a flag, by name.
type choices[T any] map[string]T

func (c choices[T]) parse(s string) (T, error) { return shortname.Choose(c, s) }

func parseClock(s string) (*dsig.Clock, error) {
	for _, layout := range []string{time.RFC3339, time.DateOnly} {
		if t, err := time.Parse(layout, strings.ToUpper(strings.Replace(s, " ", "T", 1))); err == nil {
			return dsig.NewFakeClockAt(t), nil
		}
	}
	return nil, errors.New("give a date such as 2026-03-01, or a time with its zone such as 2026-03-01T09:30:00Z")
}

func limitFields(l *dsig.Limits) map[string]*int {
	return map[string]*int{
		"Depth": &l.Depth, "Attributes": &l.Attributes, "Namespaces": &l.Namespaces, "NameBytes": &l.NameBytes,
		"TokenBytes": &l.TokenBytes, "EntityBytes": &l.EntityBytes, "Signatures": &l.Signatures,
		"SignatureBytes": &l.SignatureBytes, "References": &l.References, "RelatedNodes": &l.RelatedNodes,
		"Transforms": &l.Transforms, "Keys": &l.Keys, "Amplification": &l.Amplification,
		"XPathWork": &l.XPathWork, "TreeBytes": &l.TreeBytes, "ContentBytes": &l.ContentBytes,
		"DisclosureBytes": &l.DisclosureBytes,
	}
}

func setLimit(l *dsig.Limits, s string) error {
	name, number, _ := strings.Cut(s, "=")
	unit := 1
	for suffix, size := range map[string]int{"KiB": 1 << 10, "MiB": 1 << 20, "GiB": 1 << 30} {
		if digits, ok := strings.CutSuffix(number, suffix); ok {
			number = digits
			unit = size
			break
		}
	}
	n, err := strconv.Atoi(number)
	if err != nil || n < 1 || n > math.MaxInt/unit {
		return errors.New("write NAME=N, where N is a positive whole number that may end in KiB, MiB or GiB")
	}
	fields := limitFields(l)
	for known, field := range fields {
		if strings.EqualFold(known, strings.ReplaceAll(name, "-", "")) {
			*field = n * unit
			return nil
		}
	}
	return fmt.Errorf("the limits are %s", strings.Join(slices.Sorted(maps.Keys(fields)), ", "))
}

// parserFlags adds the flags of every command that reads XML.
func parserFlags(f *pflag.FlagSet, allowDTD *bool, limits *dsig.Limits) {
	f.BoolVar(allowDTD, "allow-dtd", false, "apply an internal DTD subset")
	limitFlag(f, limits)
}

func limitFlag(f *pflag.FlagSet, limits *dsig.Limits) {
	f.Var(parser{repeats: true, parse: func(s string) error { return setLimit(limits, s) }},
		"limit", "change a limit, as `NAME=N` (repeatable)")
}
