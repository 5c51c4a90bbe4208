package trustlist_test

import (
	"fmt"
	"log"
	"os"
	"time"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/keys"
	"github.com/xmlcsr/xmlcsr/trustlist"
	"github.com/xmlcsr/xmlcsr/xades"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func ExampleLoad() {
	operator := must(keys.ParsePublic(must(os.ReadFile("../samples/listed/operator.crt")), keys.PublicOptions{}))
	lists := must(trustlist.Load(operator.Certificates, "../samples/listed/list.xml"))

	base := dsig.Verifier{Lists: lists, Clock: dsig.NewFakeClockAt(time.Date(2022, 6, 1, 0, 0, 0, 0, time.UTC))}
	verifier := must(xades.Requirement{Level: xades.LT, Lists: lists}.Verifier(base))
	signature := must(verifier.Verify(must(os.ReadFile("../samples/listed/sealed.xml")))).Signatures[0]

	fmt.Println(signature.Service.Name, signature.Service.Status)
	authority := xades.ReportOf(signature).AuthorityService
	fmt.Println(authority.Name, authority.Status)
	// Output:
	// CA/QC c559 granted
	// TSA/QTST 7d4f granted
}
