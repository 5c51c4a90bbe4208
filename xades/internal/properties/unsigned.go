package properties

import (
	"bytes"
	"slices"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
)

// Unsigned is what an UnsignedProperties element holds (§4.3.3). Anyone can add to it.
type Unsigned struct {
	// Timestamps are the signature timestamps, and Archives the archive timestamps, in their order.
	Timestamps, Archives []Timestamp
	// Values are gathered from every property that can hold them.
	Values Values
	// HasValues is set if CertificateValues or RevocationValues is present. Neither may stand twice.
	HasValues bool
	// Other names the properties that are present and were not read.
	Other Names
}

// A Timestamp is one token of a SignatureTimeStamp (§5.3) or of an
// ArchiveTimeStamp (§5.5.2), or the reason why it cannot be read.
type Timestamp struct {
	Method c14n.Method
	Token  []byte
	Err    error
	// Position is how many unsigned signature properties stand before its own.
	Position int
	// Is141 is set if that property is in the namespace of version 1.4.1.
	Is141 bool
}

// Values are certificates, CRLs and OCSP responses, in DER.
type Values struct {
	Certificates, CRLs, OCSP [][]byte
}

// Count returns the number of values.
func (v Values) Count() int { return len(v.Certificates) + len(v.CRLs) + len(v.OCSP) }

// Size returns the number of bytes in all the values.
func (v Values) Size() (size int) {
	for _, der := range slices.Concat(v.Certificates, v.CRLs, v.OCSP) {
		size += len(der)
	}
	return size
}

// Join returns the values of v and then those of more.
func (v Values) Join(more Values) Values {
	return Values{
		Certificates: slices.Concat(v.Certificates, more.Certificates),
		CRLs:         slices.Concat(v.CRLs, more.CRLs),
		OCSP:         slices.Concat(v.OCSP, more.OCSP),
	}
}

// Without returns the values of v that are not among others.
func (v Values) Without(others Values) Values {
	return Values{
		Certificates: without(v.Certificates, others.Certificates),
		CRLs:         without(v.CRLs, others.CRLs),
		OCSP:         without(v.OCSP, others.OCSP),
	}
}

func without(list, others [][]byte) [][]byte {
	return slices.DeleteFunc(slices.Clone(list), func(der []byte) bool {
		return slices.ContainsFunc(others, func(other []byte) bool { return bytes.Equal(der, other) })
	})
}

func (u *Unsigned) read(space string, el *etree.Element) error {
	c := syntax.ChildrenIn(space, el)
	if list := c.Optional(space, "UnsignedSignatureProperties"); list != nil {
		u.readSignatureProperties(space, list)
	}
	if list := c.Optional(space, "UnsignedDataObjectProperties"); list != nil {
		u.Other.Add(list.Tag)
	}
	return c.End(fault.Malformed)
}

func (u *Unsigned) readSignatureProperties(space string, list *etree.Element) {
	position := 0
	for childSpace, el := range children(list) {
		switch {
		case childSpace == space && el.Tag == "SignatureTimeStamp":
			u.Timestamps = append(u.Timestamps, readTimestamp(space, el, position)...)
		case (childSpace == space || childSpace == syntax.XAdES141) && el.Tag == "ArchiveTimeStamp":
			u.Archives = append(u.Archives, readTimestamp(childSpace, el, position)...)
		case childSpace == space && (el.Tag == "CertificateValues" || el.Tag == "RevocationValues"):
			u.HasValues = true
			u.readValues(space, el)
		case childSpace == syntax.XAdES141 && (el.Tag == "TimeStampValidationData" || el.Tag == "AnyValidationData"):
			u.readValues(syntax.XAdES132, el)
		default:
			u.Other.Add(el.Tag)
		}
		position++
	}
}

// readTimestamp returns the tokens of a property in the given namespace. It passes over Include:
// whatever that says, a token must be over what the standard has that kind of property cover.
func readTimestamp(space string, el *etree.Element, position int) (list []Timestamp) {
	t := Timestamp{Position: position, Is141: space == syntax.XAdES141}
	c := syntax.ChildrenIn(space, el)
	if t.Is141 {
		space = syntax.XAdES132 // Its children are that version's.
	}
	for c.Optional(space, "Include") != nil {
		continue
	}
	named := c.Optional(syntax.Namespace, "CanonicalizationMethod")
	if named != nil && syntax.AlgorithmOf(named) != "" { // Where none is named, it is Canonical XML 1.0.
		t.Method, t.Err = syntax.ReadCanonicalization(named)
		c.Check(t.Err)
	}
	tokens := c.OneOrMore(space, "EncapsulatedTimeStamp")
	if t.Err = c.End(fault.Malformed); t.Err != nil {
		return []Timestamp{t}
	}
	for _, token := range tokens {
		t.Token, t.Err = syntax.Base64(token)
		list = append(list, t)
	}
	return list
}

// readValues gathers the values in el (§5.4). One that cannot be read proves nothing, so it is only named.
func (u *Unsigned) readValues(space string, el *etree.Element) {
	for childSpace, child := range children(el) {
		if childSpace != space {
			u.Other.Add(child.Tag)
			continue
		}
		switch el.Tag + "/" + child.Tag {
		case "TimeStampValidationData/CertificateValues", "TimeStampValidationData/RevocationValues",
			"AnyValidationData/CertificateValues", "AnyValidationData/RevocationValues",
			"RevocationValues/CRLValues", "RevocationValues/OCSPValues":
			u.readValues(space, child)
		case "CertificateValues/EncapsulatedX509Certificate":
			u.readValue(child, &u.Values.Certificates)
		case "CRLValues/EncapsulatedCRLValue":
			u.readValue(child, &u.Values.CRLs)
		case "OCSPValues/EncapsulatedOCSPValue":
			u.readValue(child, &u.Values.OCSP)
		default:
			u.Other.Add(child.Tag)
		}
	}
}

func (u *Unsigned) readValue(el *etree.Element, list *[][]byte) {
	der, err := syntax.Base64(el)
	if err != nil {
		u.Other.Add(el.Tag)
		return
	}
	*list = append(*list, der)
}
