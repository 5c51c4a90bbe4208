package verify

import (
	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
	"github.com/xmlcsr/xmlcsr/internal/xml/xstime"
)

// An ExpectedTime is the creation time that a verifier demands.
type ExpectedTime struct {
	text  string
	value xstime.Time
}

// ParseExpectedTime returns nil for an empty text.
func ParseExpectedTime(text string) (*ExpectedTime, error) {
	if text == "" {
		return nil, nil
	}
	text = xmlchar.Trim(text)
	value, err := xstime.Parse(text)
	if err != nil {
		return nil, fault.Usage("the expected creation time: %v", err)
	}
	return &ExpectedTime{text, value}, nil
}

// compareCreated refuses a CSR reference that binds another time than the expected one.
func (v *validator) compareCreated(r *Reference) error {
	binding := r.Input.Binding()
	expected := v.opts.Created
	if expected == nil || binding == nil {
		return nil
	}
	signed, _ := xstime.Parse(binding.Created.Time) // a reference with any other text has been refused
	if signed == expected.value {
		return nil
	}
	path, name := "", r.Syntax.URI
	if target := r.Input.Extent().Target; target != nil {
		path = target.String()
		name = path
	}
	return fault.At(path, fault.Created,
		"%s was signed in a document created at %s, not at the expected %s", name, binding.Created.Time, expected.text)
}
