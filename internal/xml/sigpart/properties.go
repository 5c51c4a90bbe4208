package sigpart

import (
	"slices"
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
)

// The namespaces of XAdES (ETSI EN 319 132-1 §4.2). Version 1.4.1 only adds properties to version 1.3.2.
const (
	XAdES122 = "http://uri.etsi.org/01903/v1.2.2#"
	XAdES132 = "http://uri.etsi.org/01903/v1.3.2#"
	XAdES141 = "http://uri.etsi.org/01903/v1.4.1#"
)

// SignedPropertiesType is the Type of the reference to a XAdES signature's SignedProperties.
const SignedPropertiesType = "http://uri.etsi.org/01903#SignedProperties"

// IsSignedPropertiesType reports whether a reference's Type says that it is to SignedProperties.
// Older signatures have a version in it.
func IsSignedPropertiesType(uri string) bool {
	switch uri {
	case SignedPropertiesType, XAdES132 + "SignedProperties", XAdES122 + "SignedProperties",
		"http://uri.etsi.org/01903/v1.1.1#SignedProperties":
		return true
	}
	return false
}

// DescribesSignature reports whether an element says something of a signature, and nothing of the
// document. Those are the elements of XML Signature and XAdES, other than the Object that holds content.
func DescribesSignature(name event.Name) bool {
	if name.Space == event.DSigNamespace {
		return name.Local != "Object"
	}
	return name.Space == Namespace11 || strings.HasPrefix(name.Space, "http://uri.etsi.org/01903/")
}

// IsQualifyingProperties reports whether el is that element of XAdES, in a ds:Object of a ds:Signature.
func IsQualifyingProperties(el *event.Element) bool {
	if el.Local != "QualifyingProperties" || el.Space != XAdES132 && el.Space != XAdES122 {
		return false
	}
	object := el.Parent
	return object != nil && object.Is(event.DSigNamespace, "Object") && object.Parent != nil &&
		object.Parent.IsSignature()
}

// The children of some kinds of property. A prefix stands for the namespace of XML Signature or of XAdES 1.4.1.
const (
	digestParts     = "ds:DigestMethod ds:DigestValue"
	identifierParts = "Identifier Description DocumentationReferences"
	placeParts      = "City StreetAddress StateOrProvince PostalCode CountryName"
	timestampParts  = "Include ds:CanonicalizationMethod EncapsulatedTimeStamp"
	valuesParts     = "CertificateValues RevocationValues"
)

// signedParts has the children that the standard names for each element in SignedProperties.
var signedParts = fieldsOf(map[string]string{
	"SignedProperties": "SignedSignatureProperties SignedDataObjectProperties",
	"SignedSignatureProperties": "SigningTime SigningCertificate SigningCertificateV2 SignaturePolicyIdentifier " +
		"SignatureProductionPlace SignatureProductionPlaceV2 SignerRole SignerRoleV2",
	"SigningCertificate":         "Cert",
	"SigningCertificateV2":       "Cert",
	"Cert":                       "CertDigest IssuerSerial IssuerSerialV2",
	"CertDigest":                 digestParts,
	"IssuerSerial":               "ds:X509IssuerName ds:X509SerialNumber",
	"SignaturePolicyIdentifier":  "SignaturePolicyId SignaturePolicyImplied",
	"SignaturePolicyId":          "SigPolicyId SigPolicyHash SigPolicyQualifiers",
	"SigPolicyId":                identifierParts,
	"SigPolicyHash":              digestParts,
	"SigPolicyQualifiers":        "SigPolicyQualifier",
	"SigPolicyQualifier":         "SPURI",
	"DocumentationReferences":    "DocumentationReference",
	"SignatureProductionPlace":   placeParts,
	"SignatureProductionPlaceV2": placeParts,
	"SignerRole":                 "ClaimedRoles",
	"SignerRoleV2":               "ClaimedRoles",
	"ClaimedRoles":               "ClaimedRole",
	"SignedDataObjectProperties": "DataObjectFormat CommitmentTypeIndication " +
		"AllDataObjectsTimeStamp IndividualDataObjectsTimeStamp",
	"DataObjectFormat":               "Description ObjectIdentifier MimeType Encoding",
	"ObjectIdentifier":               identifierParts,
	"CommitmentTypeIndication":       "CommitmentTypeId ObjectReference AllSignedDataObjects",
	"CommitmentTypeId":               identifierParts,
	"AllDataObjectsTimeStamp":        timestampParts,
	"IndividualDataObjectsTimeStamp": timestampParts,
})

// unsignedParts does the same outside SignedProperties, where anyone can write. It has
// only the properties that hold nothing but DER, and so leave no room for other words.
var unsignedParts = fieldsOf(map[string]string{
	"QualifyingProperties": "UnsignedProperties",
	"UnsignedProperties":   "UnsignedSignatureProperties",
	"UnsignedSignatureProperties": "SignatureTimeStamp " + valuesParts +
		" v141:TimeStampValidationData v141:AnyValidationData v141:ArchiveTimeStamp",
	"SignatureTimeStamp":      timestampParts,
	"ArchiveTimeStamp":        timestampParts,
	"TimeStampValidationData": valuesParts,
	"AnyValidationData":       valuesParts,
	"CertificateValues":       "EncapsulatedX509Certificate",
	"RevocationValues":        "CRLValues OCSPValues",
	"CRLValues":               "EncapsulatedCRLValue",
	"OCSPValues":              "EncapsulatedOCSPValue",
})

// referenceParts has the other unsigned properties that serve validation: those of XAdES-C, X, X-L and the older A
// (ETSI TS 101 903 §7.4 to §7.7). They have room for words, so they are Foreign. Issuer, IssueTime and Number, the
// children of CRLIdentifier, are left out: a document could have optional elements of those names.
var referenceParts = fieldsOf(map[string]string{
	"UnsignedSignatureProperties": "CompleteCertificateRefs CompleteRevocationRefs AttributeCertificateRefs " +
		"AttributeRevocationRefs SigAndRefsTimeStamp RefsOnlyTimeStamp AttrAuthoritiesCertValues AttributeRevocationValues " +
		"ArchiveTimeStamp v141:CompleteCertificateRefsV2 v141:AttributeCertificateRefsV2 v141:SigAndRefsTimeStampV2 " +
		"v141:RefsOnlyTimeStampV2",
	"CompleteCertificateRefs":    "CertRefs",
	"AttributeCertificateRefs":   "CertRefs",
	"CompleteCertificateRefsV2":  "CertRefs v141:CertRefs",
	"AttributeCertificateRefsV2": "CertRefs v141:CertRefs",
	"CertRefs":                   "Cert",
	"Cert":                       "CertDigest IssuerSerial IssuerSerialV2",
	"CertDigest":                 digestParts,
	"IssuerSerial":               "ds:X509IssuerName ds:X509SerialNumber",
	"CompleteRevocationRefs":     "CRLRefs OCSPRefs",
	"AttributeRevocationRefs":    "CRLRefs OCSPRefs",
	"CRLRefs":                    "CRLRef",
	"CRLRef":                     "DigestAlgAndValue CRLIdentifier",
	"OCSPRefs":                   "OCSPRef",
	"OCSPRef":                    "DigestAlgAndValue OCSPIdentifier",
	"OCSPIdentifier":             "ResponderID ProducedAt",
	"ResponderID":                "ByName ByKey",
	"DigestAlgAndValue":          digestParts,
	"SigAndRefsTimeStamp":        timestampParts,
	"SigAndRefsTimeStampV2":      timestampParts,
	"RefsOnlyTimeStamp":          timestampParts,
	"RefsOnlyTimeStampV2":        timestampParts,
	"AttrAuthoritiesCertValues":  "EncapsulatedX509Certificate",
	"AttributeRevocationValues":  "CRLValues OCSPValues",
})

// IsValidationPart reports whether XAdES names el as a child of its parent, among the properties that serve validation.
func IsValidationPart(el *event.Element) bool {
	return isPart(referenceParts, el) || isPart(unsignedParts, el) ||
		el.Is(c14n.Exclusive, "InclusiveNamespaces") && el.Parent.Local == "CanonicalizationMethod"
}

func fieldsOf(table map[string]string) map[string][]string {
	lists := map[string][]string{}
	for parent, children := range table {
		lists[parent] = strings.Fields(children)
	}
	return lists
}

// isPart reports whether a table lists el under its parent.
func isPart(table map[string][]string, el *event.Element) bool {
	name := el.Local
	switch el.Space {
	case XAdES132, XAdES122:
	case XAdES141:
		name = "v141:" + name
	case event.DSigNamespace:
		name = "ds:" + name
	default:
		return false
	}
	return slices.Contains(table[el.Parent.Local], name)
}

// holdsProperties reports whether local is the name of an element that holds XAdES properties, and not a common word.
func holdsProperties(local string) bool {
	return local != "Cert" && local != "ObjectIdentifier" && (signedParts[local] != nil || unsignedParts[local] != nil)
}

// zoneInProperties returns the zone of a child of f, which is in the zone Properties or SignedProperty.
func (f frame) zoneInProperties(el *event.Element) Zone {
	switch {
	case f.zone == SignedProperty && isPart(signedParts, el):
		return SignedProperty
	case f.zone == SignedProperty:
		return Foreign
	case f.signedProperties != "" && el.Is(el.Parent.Space, "SignedProperties") && attr(el, "Id") == f.signedProperties:
		return SignedProperty
	case !isPart(unsignedParts, el):
		return Foreign
	case strings.HasPrefix(el.Local, "Encapsulated"):
		return PropertyData
	}
	return Properties
}

// isPropertyAttr reports whether a is an attribute that XAdES gives el, with a value of the kind that it must have.
func isPropertyAttr(el *event.Element, a *event.Attr) bool {
	if a.Space != "" {
		return false
	}
	switch el.Local + "/@" + a.Local {
	case "QualifyingProperties/@Target", "Include/@URI", "TimeStampValidationData/@URI":
		return xmlchar.IsASCIIName(strings.TrimPrefix(a.Value, "#"))
	case "CanonicalizationMethod/@Algorithm":
		_, known := c14n.Lookup(a.Value)
		return known || a.Value == ""
	}
	if a.Local == "Encoding" {
		return strings.HasPrefix(el.Local, "Encapsulated") && (a.Value == XAdES122+"DER" || a.Value == XAdES122+"BER")
	}
	return a.Local == "Id" && xmlchar.IsASCIIName(a.Value)
}
