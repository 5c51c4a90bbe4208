package trustlist

import (
	"encoding/xml"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/xmlcsr/xmlcsr/internal/pki/trust"
)

const (
	typeCA        = "http://uri.etsi.org/TrstSvc/Svctype/CA/QC"
	typeAuthority = "http://uri.etsi.org/TrstSvc/Svctype/TSA/QTST"

	statusPrefix = "http://uri.etsi.org/TrstSvc/TrustedList/Svcstatus/"
	usePrefix    = "http://uri.etsi.org/TrstSvc/TrustedList/SvcInfoExt/"
)

// eIDAS is when the regulation began to apply: 1 July 2016 in Brussels. The older good statuses end then.
var eIDAS = time.Date(2016, time.June, 30, 22, 0, 0, 0, time.UTC)

var olderGoodStatuses = []word{
	statusPrefix + "undersupervision", statusPrefix + "supervisionincessation", statusPrefix + "accredited",
}

var additionalInformation = xml.Name{Space: "http://uri.etsi.org/02231/v2#", Local: "AdditionalServiceInformation"}

// knownExtensions are those of clause 5.5.9. But for the first, none bears on whether a service is an anchor.
var knownExtensions = []xml.Name{
	additionalInformation,
	{Space: "http://uri.etsi.org/02231/v2#", Local: "ExpiredCertsRevocationInfo"},
	{Space: "http://uri.etsi.org/02231/v2/additionaltypes#", Local: "TakenOverBy"},
	{Space: "http://uri.etsi.org/TrstSvc/SvcInfoExt/eSigDir-1999-93-EC-TrustedList/#", Local: "Qualifications"},
}

// A period is a span of a service's history with one type and one status.
type period struct {
	periodXML
	since, until time.Time // until is zero for the present one
}

// addService lists each of a service's certificates, for each period in which it has a type that can be an anchor.
func (l *list) addService(provider string, s serviceXML) {
	periods := slices.DeleteFunc(s.periods(), func(p period) bool { return p.Type != typeCA && p.Type != typeAuthority })
	if len(periods) == 0 {
		return
	}
	certificates := s.Present.Certificates.parse() // The history names them only by a key identifier.
	for _, p := range periods {
		service := trust.Service{
			List: l.name, Territory: string(l.Territory), Provider: provider,
			Name: p.Names.english(), Status: p.statusName(), Since: p.since,
		}
		for _, cert := range certificates {
			listing := &trust.Listing{Service: service, Certificate: cert, Until: p.until, Flaw: p.flaw()}
			l.listings[p.Type] = append(l.listings[p.Type], listing)
		}
	}
}

// periods returns a service's history, in which each status runs until the next one starts. The present status
// prevails, and of two others with the same start, the one listed first.
// With a date that cannot be read, none of them has a start.
func (s serviceXML) periods() (periods []period) {
	for _, entry := range slices.Concat([]periodXML{s.Present}, s.History) {
		periods = append(periods, period{periodXML: entry})
	}
	dated := slices.Clone(periods)
	for i := range dated {
		since, err := time.Parse(time.RFC3339, string(dated[i].Start))
		if err != nil || since.IsZero() {
			return periods
		}
		dated[i].since = since.UTC()
	}
	periods = dated
	history := periods[1:]
	slices.SortStableFunc(history, func(a, b period) int { return b.since.Compare(a.since) })
	next := periods[0].since
	for i := range history {
		history[i].until = next
		next = earlier(next, history[i].since)
	}
	for i, p := range periods {
		if slices.Contains(olderGoodStatuses, p.Status) && (p.until.IsZero() || p.until.After(eIDAS)) {
			periods[i].until = eIDAS
		}
	}
	return periods
}

func earlier(a, b time.Time) time.Time {
	if b.Before(a) {
		return b
	}
	return a
}

func (p period) statusName() string { return strings.TrimPrefix(string(p.Status), statusPrefix) }

// flaw says why the service is no anchor in this period, or returns "".
func (p period) flaw() string {
	if p.since.IsZero() {
		return "has a date that cannot be read"
	}
	if p.Status != statusPrefix+"granted" && !slices.Contains(olderGoodStatuses, p.Status) {
		return fmt.Sprintf("has the status %.100s", p.statusName())
	}
	uses := map[word]bool{}
	for _, extension := range p.Extensions {
		for _, content := range extension.Content {
			if extension.isCritical() && !slices.Contains(knownExtensions, content.XMLName) {
				return fmt.Sprintf("has the unknown critical extension %.100s", content.XMLName.Local)
			}
			if content.XMLName == additionalInformation {
				uses[content.URI] = true
			}
		}
	}
	if uses[usePrefix+"ForWebSiteAuthentication"] && !uses[usePrefix+"ForeSignatures"] && !uses[usePrefix+"ForeSeals"] {
		return "is only for websites"
	}
	return ""
}
