// Package listtest writes trusted lists for tests.
package listtest

import (
	"encoding/base64"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

const prefix = "http://uri.etsi.org/TrstSvc/"

// A List is the text of a list that is not signed yet.
type List string

// New returns a list that is current until 2090. That of the territory EU is a list of lists.
func New(territory string, sequence int, pointers string, services ...string) List {
	return List(fmt.Sprintf(`<TrustServiceStatusList xmlns="http://uri.etsi.org/02231/v2#" Id="list"><SchemeInformation>
<TSLVersionIdentifier>5</TSLVersionIdentifier><TSLSequenceNumber>%d</TSLSequenceNumber><TSLType>%s</TSLType>
<SchemeInformationURI><URI>urn:example:notice</URI></SchemeInformationURI><SchemeTerritory>%s</SchemeTerritory>
<PointersToOtherTSL>%s</PointersToOtherTSL><NextUpdate><dateTime>2090-01-01T00:00:00Z</dateTime></NextUpdate>
</SchemeInformation><TrustServiceProviderList><TrustServiceProvider><TSPInformation><TSPName>
<Name xml:lang="de">Anbieter</Name><Name xml:lang="en">Provider</Name></TSPName></TSPInformation>
<TSPServices>%s</TSPServices></TrustServiceProvider></TrustServiceProviderList></TrustServiceStatusList>`,
		sequence, typeOf(territory), territory, pointers, strings.Join(services, "\n")))
}

func typeOf(territory string) string {
	if territory == "EU" {
		return prefix + "TrustedList/TSLType/EUlistofthelists"
	}
	return prefix + "TrustedList/TSLType/EUgeneric"
}

func digitalID(id *testenv.Identity) string {
	return "<ServiceDigitalIdentity><DigitalId><X509Certificate>" + base64.StdEncoding.EncodeToString(id.Cert.Raw) +
		"</X509Certificate></DigitalId></ServiceDigitalIdentity>"
}

// Pointer says where a territory's list is, and who signs it.
func Pointer(territory, location string, signer *testenv.Identity) string {
	return fmt.Sprintf(`<OtherTSLPointer><ServiceDigitalIdentities>%s</ServiceDigitalIdentities>
<TSLLocation>%s</TSLLocation><AdditionalInformation><OtherInformation><TSLType>%s</TSLType></OtherInformation>
<OtherInformation><SchemeTerritory>%s</SchemeTerritory></OtherInformation><OtherInformation>
<MimeType xmlns="http://uri.etsi.org/02231/v2/additionaltypes#">application/vnd.etsi.tsl+xml</MimeType>
</OtherInformation></AdditionalInformation></OtherTSLPointer>`,
		digitalID(signer), location, typeOf(territory), territory)
}

// Service takes the present period and then the earlier ones. Each is a type, a status and a year, and perhaps the
// markup of extensions, as in "CA/QC granted 2017".
func Service(id *testenv.Identity, periods ...string) string {
	var present, history string
	for i, period := range periods {
		f := append(strings.SplitN(period, " ", 4), "")
		text := fmt.Sprintf(`<ServiceTypeIdentifier>%[1]sSvctype/%[2]s</ServiceTypeIdentifier>
<ServiceName><Name xml:lang="en">%[3]s</Name></ServiceName><ServiceStatus>%[1]sTrustedList/Svcstatus/%[4]s</ServiceStatus>
<StatusStartingTime>%[5]s-01-01T00:00:00Z</StatusStartingTime>
<ServiceInformationExtensions>%[6]s</ServiceInformationExtensions>`, prefix, f[0], id.Cert.Subject.CommonName, f[1], f[2], f[3])
		if i == 0 {
			present = text + digitalID(id)
		} else {
			history += "<ServiceHistoryInstance>" + text + "</ServiceHistoryInstance>"
		}
	}
	return "<TSPService><ServiceInformation>" + present + "</ServiceInformation><ServiceHistory>" + history +
		"</ServiceHistory></TSPService>"
}

// With replaces the first old text.
func (l List) With(old, text string) List { return List(strings.Replace(string(l), old, text, 1)) }

// SignedBy adds an enveloped signature over the whole list, or over the targets.
func (l List) SignedBy(t testing.TB, id *testenv.Identity, targets ...dsig.Target) List {
	t.Helper()
	signer := dsig.Signer{Key: id.Key, Certificates: id.Certs(), Mode: dsig.ModeStandard}
	signed, err := signer.Sign([]byte(l), targets...)
	if err != nil {
		t.Fatal(err)
	}
	return List(signed)
}

// Folder writes lists into a new folder, by their names.
func Folder(t testing.TB, lists map[string]List) string {
	t.Helper()
	dir := t.TempDir()
	for name, l := range lists {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(l), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}
