package dsig_test

import (
	"testing"
	"time"

	"github.com/xmlcsr/xmlcsr/dsig"
)

func TestABindingWithNoTimeSaysWhatToAdd(t *testing.T) {
	keys, _ := exampleStores()
	ctx := dsig.NewDefaultSigningContext(keys)
	for doc, selector := range map[string]string{
		`<o:Order xmlns:o="urn:o" n="7" date="2026-01-02"><Item/></o:Order>`: "/Order/@date",
		`<Order><Item/><Issued>2026-01-02T03:04:05Z</Issued></Order>`:        "/Order/Issued",
	} {
		item := rootOfText(t, doc).SelectElement("Item")
		ctx.Binding = &dsig.Binding{}
		_, err := ctx.SignEnveloped(item)
		wantCauses(t, err, dsig.ErrCreated)
		vWantText(t, err, `CreatedFrom: "`+selector+`"`)
		ctx.Binding.CreatedFrom = selector
		_, err = ctx.SignEnveloped(item)
		wantCauses(t, err)
	}

	root := rootOfText(t, "<Order><Item/></Order>")
	ctx.Binding = &dsig.Binding{}
	_, err := ctx.SignEnveloped(root.SelectElement("Item"))
	vWantText(t, err, `root.CreateAttr("xmlns:csr", "http://www.example.org/xmldsig-csr/"); `+
		`root.CreateAttr("csr:created", time.Now().Format(time.RFC3339Nano))`)
	root.CreateAttr("xmlns:csr", "http://www.example.org/xmldsig-csr/")
	root.CreateAttr("csr:created", time.Now().Format(time.RFC3339Nano))
	_, err = ctx.SignEnveloped(root.SelectElement("Item"))
	wantCauses(t, err)
}
