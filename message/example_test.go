package message_test

import (
	"fmt"
	"log"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/message"
)

func ExampleDecode() {
	body := []byte("RelayState=home&SAMLResponse=PFJlc3BvbnNlIElEPSJfcjEiLz4%3D")
	m, err := message.Decode(body, dsig.Limits{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(m.Form)
	fmt.Println(string(m.XML)) // give this to a dsig.Verifier
	// Output:
	// XML in base64, in the field SAMLResponse of a form or URL
	// <Response ID="_r1"/>
}
