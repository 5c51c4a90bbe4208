package dsig_test

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"log"
	"time"

	"github.com/xmlcsr/xmlcsr/dsig"
)

// A remoteKey stands for a key whose value comes later, as from a browser or a phone.
type remoteKey struct {
	public        crypto.PublicKey
	digest, value []byte
}

var errPending = errors.New("the value is not here yet")

func (k *remoteKey) Public() crypto.PublicKey { return k.public }

func (k *remoteKey) Sign(_ io.Reader, digest []byte, _ crypto.SignerOpts) ([]byte, error) {
	if k.value == nil {
		k.digest = digest
		return nil, errPending
	}
	return k.value, nil
}

// To sign in two steps, sign the same bytes twice with the same options: first to learn
// the digest, and then with its value. Keep the time of the first call, and leave AddIDs off.
func ExampleSigner_twoSteps() {
	phone, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		log.Fatal(err)
	}
	doc := []byte(`<Contract>…</Contract>`)
	started := time.Now()

	key := &remoteKey{public: phone.Public()}
	signer := &dsig.Signer{Key: key, Clock: dsig.NewFakeClockAt(started)}
	if _, err := signer.Sign(doc); !errors.Is(err, errPending) {
		log.Fatal(err)
	}

	// Send key.digest away, and keep doc and started until the value is back.
	if key.value, err = phone.Sign(rand.Reader, key.digest, crypto.SHA256); err != nil {
		log.Fatal(err)
	}

	signed, err := signer.Sign(doc)
	if err != nil {
		log.Fatal(err)
	}
	_, err = (&dsig.Verifier{PublicKeys: []crypto.PublicKey{phone.Public()}}).Verify(signed)
	fmt.Println(err)

	signer.Clock = dsig.NewFakeClockAt(started.Add(time.Minute))
	_, err = signer.Sign(doc)
	fmt.Println(dsig.Errors(err)[0].Hint)
	// Output:
	// <nil>
	// if it was made for an earlier call, both calls must write the same SignedInfo: give both one fixed Clock, and add no IDs; otherwise the wrong key has signed
}
