package trustlist

import (
	"crypto/x509"
	"encoding/base64"
	"encoding/xml"
	"slices"
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
)

// This file has the parts of a list that are read, with their clauses in ETSI TS 119 612.

const (
	typeListOfLists = "http://uri.etsi.org/TrstSvc/TrustedList/TSLType/EUlistofthelists"
	typeNational    = "http://uri.etsi.org/TrstSvc/TrustedList/TSLType/EUgeneric"
	mimeXML         = "application/vnd.etsi.tsl+xml"
)

type listXML struct {
	XMLName   xml.Name      `xml:"http://uri.etsi.org/02231/v2# TrustServiceStatusList"`
	Scheme    schemeXML     `xml:"SchemeInformation"`
	Providers []providerXML `xml:"TrustServiceProviderList>TrustServiceProvider"`
}

// An identity says which edition of which list a file is.
type identity struct {
	Type      word  `xml:"TSLType"`
	Territory word  `xml:"SchemeTerritory"`
	Sequence  int64 `xml:"TSLSequenceNumber"`
}

// schemeXML is clause 5.3.
type schemeXML struct {
	identity
	Version    int            `xml:"TSLVersionIdentifier"`
	Pointers   []pointerXML   `xml:"PointersToOtherTSL>OtherTSLPointer"`
	NextUpdate word           `xml:"NextUpdate>dateTime"`
	Extensions []extensionXML `xml:"SchemeExtensions>Extension"`
}

// pointerXML is clause 5.3.13.
type pointerXML struct {
	Signers   encodedCertificates `xml:"ServiceDigitalIdentities>ServiceDigitalIdentity>DigitalId>X509Certificate"`
	Location  word                `xml:"TSLLocation"`
	Type      word                `xml:"AdditionalInformation>OtherInformation>TSLType"`
	Territory word                `xml:"AdditionalInformation>OtherInformation>SchemeTerritory"`
	MimeType  word                `xml:"AdditionalInformation>OtherInformation>MimeType"`
}

// providerXML is clause 5.4.
type providerXML struct {
	Names    names        `xml:"TSPInformation>TSPName>Name"`
	Services []serviceXML `xml:"TSPServices>TSPService"`
}

// serviceXML is clauses 5.5 and 5.6.
type serviceXML struct {
	Present periodXML   `xml:"ServiceInformation"`
	History []periodXML `xml:"ServiceHistory>ServiceHistoryInstance"`
}

type periodXML struct {
	Type         word                `xml:"ServiceTypeIdentifier"`
	Names        names               `xml:"ServiceName>Name"`
	Certificates encodedCertificates `xml:"ServiceDigitalIdentity>DigitalId>X509Certificate"`
	Status       word                `xml:"ServiceStatus"`
	Start        word                `xml:"StatusStartingTime"`
	Extensions   []extensionXML      `xml:"ServiceInformationExtensions>Extension"`
}

// extensionXML is clauses 5.3.17 and 5.5.9.
type extensionXML struct {
	Critical word `xml:"Critical,attr"`
	Content  []struct {
		XMLName xml.Name
		URI     word
	} `xml:",any"`
}

func (e extensionXML) isCritical() bool { return e.Critical != "false" && e.Critical != "0" }

// A word is a URI, a code or a date, without the white space around it.
type word string

func (w *word) UnmarshalText(text []byte) error {
	*w = word(strings.TrimSpace(string(text)))
	return nil
}

// names are one name in several languages.
type names []nameXML

type nameXML struct {
	Language string `xml:"lang,attr"`
	Text     string `xml:",chardata"`
}

// english falls back to the first.
func (n names) english() string {
	if len(n) == 0 {
		return ""
	}
	i := slices.IndexFunc(n, func(name nameXML) bool { return strings.EqualFold(name.Language, "en") })
	return strings.TrimSpace(n[max(i, 0)].Text)
}

type encodedCertificates []string

// parse passes over a certificate that cannot be read, which is then trusted for nothing.
func (e encodedCertificates) parse() (list []*x509.Certificate) {
	for _, text := range e {
		der, err := base64.StdEncoding.DecodeString(strings.Join(strings.Fields(text), ""))
		if err != nil {
			continue
		}
		if cert, err := certs.Parse(der); err == nil {
			list = append(list, cert)
		}
	}
	return list
}
