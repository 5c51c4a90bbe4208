//go:build !cgo

package token

import "errors"

// Open fails, since loading a PKCS#11 module needs cgo.
func Open(*URI, Options) (Key, error) {
	return nil, errors.New("this build of xmlcsr has no PKCS#11 support, because it was made without cgo; " +
		"build it again with a C compiler and CGO_ENABLED=1")
}
