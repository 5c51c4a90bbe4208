package profile

import (
	"crypto"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/xml/overlay"
)

var table = map[Profile]*rules{
	DCC: {
		form:    dsig.Signer{Mode: dsig.ModePortable, IDAttribute: "id"},
		xades:   true,
		partial: true,
		kinds: []kind{
			dccKind(kind{
				when: dccVersion, versions: []string{"1.", "2.", "3.0.", "3.1."},
				warning: "the schema of a calibration certificate before version 3.2.0 has no place for a signature",
			}),
			dccKind(kind{when: dccVersion, versions: []string{"3.2."}, ids: idRule{space: dccSpace, names: dccWithID}}),
			dccKind(kind{ids: idRule{space: dccSpace, names: append([]string{"items"}, dccWithID...)}}),
		},
	},

	DTE: {
		form: dsig.Signer{
			Mode: dsig.ModeStandard, NoPrefix: true, NoID: true,
			Hash: crypto.SHA1, SignatureMethod: dsig.RSASHA1SignatureMethod,
			Canonicalization: dsig.CanonicalXML10RecAlgorithmId,
			KeyInfoForms:     []dsig.KeyInfoForm{dsig.KeyInfoKeyValue, dsig.KeyInfoCertificate},
		},
		places: []place{{position: overlay.Into, anchor: itsParent, vacant: true}},
		kinds: []kind{
			{
				when: "/EnvioDTE", targets: []string{"/EnvioDTE/SetDTE"},
				cover: []string{"/EnvioDTE/*", "//SetDTE", "//DTE/*"}, coverIfPresent: dteDocuments,
			},
			{targets: []string{"//DTE/*[1]"}, cover: []string{"//DTE/*"}, coverIfPresent: dteDocuments},
		},
	},

	ISO20022: {
		form: dsig.Signer{
			Mode: dsig.ModeStandard, NoID: true, SignKeyInfo: true,
			KeyInfoForms: []dsig.KeyInfoForm{dsig.KeyInfoIssuerSerial},
			Implied:      dsig.ImpliedTargets{EmptyURI: "//AppHdr", NoURI: "//Document"},
		},
		places:  []place{{position: overlay.Into, anchor: "//AppHdr/Sgntr", vacant: true}},
		noPlace: "give AppHdr an empty Sgntr element",
		kinds:   []kind{{targets: []string{"//AppHdr", "//Document"}, cover: []string{"//AppHdr", "//Document"}}},
	},

	NFe: {
		form: dsig.Signer{
			Mode: dsig.ModeStandard, NoPrefix: true, NoID: true,
			Hash: crypto.SHA1, SignatureMethod: dsig.RSASHA1SignatureMethod,
			Canonicalization: dsig.CanonicalXML10RecAlgorithmId,
			KeyInfoForms:     []dsig.KeyInfoForm{dsig.KeyInfoCertificate},
		},
		// The schema asks for enveloped-signature, although the signature stands beside its target.
		steps:  []dsig.Step{{Algorithm: dsig.EnvelopedSignatureAltorithmId}, ownCanonicalization},
		places: []place{{position: overlay.Into, anchor: itsParent, vacant: true}},
		kinds:  []kind{{targets: []string{"//infNFe"}, cover: []string{"//infNFe"}}},
	},

	SAML: {
		// Only the values of xsi:type use the prefix xs, so Exclusive Canonicalization signs it only if it is listed.
		// The signature has no Id, so that signed documents can be gathered in one.
		form: dsig.Signer{Mode: dsig.ModeStandard, PrefixList: "xs", NoID: true},
		places: []place{
			{position: overlay.After, anchor: theTarget + "/Issuer"},
			{position: overlay.Before, anchor: theTarget + "/*[1]"},
			{position: overlay.Into, anchor: theTarget},
		},
		kinds: []kind{
			samlKind(kind{
				when: "/Response/Assertion", targets: []string{"/Response/Assertion"}, cover: []string{"//Assertion"},
			}),
			samlKind(kind{targets: []string{"/*"}, cover: []string{"/*"}}),
		},
	},

	UBL: {
		form: dsig.Signer{Mode: dsig.ModeStandard},
		// This leaves out the signature's whole container, so that others can be added to it.
		steps: []dsig.Step{{
			Algorithm: dsig.XPathTransform, XPath: ublXPath, Namespaces: map[string]string{"sig": ublSignatureSpace},
		}},
		places:  []place{{position: overlay.Into, anchor: ublContainer + "/SignatureInformation", vacant: true}},
		noPlace: "give the document an extension with UBLDocumentSignatures, and in it an empty SignatureInformation",
		kinds: []kind{{
			targets: []string{""}, created: []string{"/*/IssueDate"},
			cover: []string{"/"}, except: ublContainer,
		}},
	},

	WSS: {
		form: dsig.Signer{
			Mode: dsig.ModeStandard, IDAttribute: "wsu:Id", KeyInfoForms: []dsig.KeyInfoForm{dsig.KeyInfoSecurityToken},
		},
		places:       []place{{position: overlay.Into, anchor: "/Envelope/Header/Security"}},
		noPlace:      "give the message a wsse:Security header with a wsu:Timestamp",
		oneSignature: true,
		kinds: []kind{{
			targets: wssParts, cover: wssParts,
			created: []string{"/Envelope/Header/Security/Timestamp/Created"}, ids: idRule{anywhere: true},
		}},
	},
}

const (
	dccSpace     = "https://ptb.de/dcc"
	dccRoot      = "/digitalCalibrationCertificate"
	dccVersion   = dccRoot + "/@schemaVersion"
	dccCoreData  = dccRoot + "/administrativeData/coreData"
	ublContainer = "/*/UBLExtensions/UBLExtension/ExtensionContent/UBLDocumentSignatures"

	ublSignatureSpace = "urn:oasis:names:specification:ubl:schema:xsd:CommonSignatureComponents-2"
	ublXPath          = "count(ancestor-or-self::sig:UBLDocumentSignatures" +
		" | here()/ancestor::sig:UBLDocumentSignatures[1]) > count(ancestor-or-self::sig:UBLDocumentSignatures)"
)

var (
	dteDocuments = []string{"//Documento", "//Liquidacion", "//Exportaciones"}
	wssParts     = []string{"/Envelope/Header/Security/Timestamp", "/Envelope/Body"}

	// dccWithID are the elements that have the attribute id in every schema from 3.2.0 that has them.
	dccWithID = []string{
		"byteData", "certificate", "contact", "content", "customer", "data", "declaration", "description",
		"descriptionData", "document", "equipmentClass", "file", "formula", "further", "identification",
		"influenceCondition", "item", "itemQuantity", "linkedReport", "list", "manufacturer", "mathml",
		"measurementResult", "measuringEquipment", "measuringEquipmentQuantity", "metaData", "name", "noQuantity",
		"owner", "performanceLocation", "person", "positionCoordinates", "previousReport", "quantity", "referral",
		"reportAmendedSubstituted", "respAuthority", "respPerson", "result", "software", "statement", "subItems",
		"text", "usedMethod", "usedMethodQuantity", "xml",
	}
)

// dccKind adds what is the same in every version of the schema.
func dccKind(k kind) kind {
	k.targets = []string{""}
	k.created = []string{dccCoreData + "/issueDate", dccCoreData + "/endPerformanceDate"}
	k.cover = []string{"/", dccRoot, "//administrativeData", "//measurementResults"}
	return k
}

// samlKind adds what is the same for every SAML document. A signature can hold unsigned
// content, so even under a signed root the elements that applications search for are checked by name.
func samlKind(k kind) kind {
	k.created = []string{"/*/@IssueInstant"}
	k.ids = idRule{anywhere: true}
	k.coverIfPresent = []string{"//Assertion", "//EncryptedAssertion", "//EntityDescriptor"}
	return k
}
