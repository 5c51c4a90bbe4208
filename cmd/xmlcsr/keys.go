package main

import (
	"bytes"
	"crypto"
	"crypto/x509"
	"errors"
	"os"
	"slices"

	"github.com/spf13/pflag"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/xmlcsr/xmlcsr/internal/pki/keyfile"
)

const (
	passwordVariable = "XMLCSR_PASSWORD"
	passwordHint     = "use --password-file FILE, --password-env NAME or the variable " + passwordVariable + ", or run on a terminal to be asked"
)

// keyFlags say where the signer's key is.
type keyFlags struct {
	key                       string
	certs                     []string
	passwordFile, passwordEnv string
}

func (k *keyFlags) register(f *pflag.FlagSet) {
	f.StringVar(&k.key, "key", "", "the private `KEY`: PEM, DER or PKCS#12, which may hold the chain")
	f.Var(many(&k.certs, verbatim), "cert", "the key's certificate and its issuers, from the file `CERT` (repeatable)")
	f.StringVar(&k.passwordFile, "password-file", "", "read the key's password from the first line of `FILE`")
	f.StringVar(&k.passwordEnv, "password-env", "", "read it from the variable `NAME` (default "+passwordVariable+", or else ask)")
}

func (a *app) loadKey(k *keyFlags) (*keyfile.Pair, error) {
	if k.key == "" {
		return nil, usage("no key was given").try("name one with --key KEY; xmlcsr keygen NAME makes one")
	}
	if k.passwordFile != "" && k.passwordEnv != "" {
		return nil, usage("--password-file and --password-env cannot both be given")
	}
	data, err := a.readFile(k.key, maxSmallFile)
	if err != nil {
		return nil, err
	}
	origin := ""
	pair, err := keyfile.ParseKey(data, func() (password []byte, err error) {
		password, origin, err = a.password(k)
		return password, err
	})
	if errors.Is(err, keyfile.ErrWrongPassword) {
		return nil, trouble("%v", err).in(k.key).try("check the password " + origin)
	} else if err != nil {
		return nil, inFile(k.key, err)
	}
	if len(k.certs) > 0 {
		err = a.addCertificates(pair, k)
	}
	return pair, err
}

// password also says where it came from.
func (a *app) password(k *keyFlags) (password []byte, origin string, err error) {
	switch {
	case k.passwordFile != "":
		data, err := a.readFile(k.passwordFile, maxSmallFile)
		if err != nil {
			return nil, "", err
		}
		// Notepad and PowerShell write a byte-order mark, and UTF-16.
		if data, _, err = transform.Bytes(unicode.BOMOverride(transform.Nop), data); err != nil {
			return nil, "", cannot("read", k.passwordFile, err)
		}
		if end := bytes.IndexAny(data, "\r\n"); end >= 0 {
			data = data[:end]
		}
		origin = "on the first line of " + displayName(k.passwordFile)
		if len(data) == 0 {
			origin += ", which is empty"
		} else if len(bytes.TrimSpace(data)) < len(data) {
			origin += ": it begins or ends with white space, which counts"
		}
		return data, origin, nil
	case k.passwordEnv != "":
		value, set := os.LookupEnv(k.passwordEnv)
		if !set { // the name is not repeated, since it may be the password by mistake
			return nil, "", trouble("the variable that --password-env names is not set").try("give the variable's name, with no $, and export it")
		}
		return []byte(value), "in the variable " + k.passwordEnv, nil
	case os.Getenv(passwordVariable) != "":
		return []byte(os.Getenv(passwordVariable)), "in the variable " + passwordVariable, nil
	}
	if password, err = askSecret("Password for " + displayName(k.key) + ": "); err != nil {
		return nil, "", trouble("%v", keyfile.ErrPasswordNeeded).in(k.key).try(passwordHint)
	}
	return password, "that you typed", nil
}

// addCertificates joins those of --cert to those of the key's own file.
func (a *app) addCertificates(pair *keyfile.Pair, k *keyFlags) error {
	certs, keys, err := a.loadTrust(k.certs)
	if err != nil {
		return err
	}
	isOwn := func(key crypto.PublicKey) bool {
		own, ok := pair.Key.Public().(interface{ Equal(crypto.PublicKey) bool })
		return ok && own.Equal(key)
	}
	isLeaf := func(c *x509.Certificate) bool { return isOwn(c.PublicKey) }
	const hint = "--cert takes the certificate that was issued for this key, and that one's issuers"
	if len(keys) > 0 && !slices.ContainsFunc(keys, isOwn) {
		return trouble("the key does not belong to the public key in --cert").in(k.key).try(hint)
	}
	issuesHeld := func(c *x509.Certificate) bool {
		return slices.ContainsFunc(pair.Chain, func(held *x509.Certificate) bool { return held.CheckSignatureFrom(c) == nil })
	}
	// The key's file must not make up for a --cert that is somebody else's.
	if slices.ContainsFunc(certs, isLeaf) {
		certs = append(certs, slices.DeleteFunc(pair.Chain, isLeaf)...)
	} else if len(certs) == 0 || slices.ContainsFunc(certs, issuesHeld) {
		certs = append(pair.Chain, certs...)
	}
	if pair.Chain, err = keyfile.Order(pair.Key.Public(), certs); err != nil {
		return trouble("%v", err).in(k.key).try(hint)
	}
	return nil
}

func (a *app) loadTrust(names []string) (certs []*x509.Certificate, keys []crypto.PublicKey, err error) {
	for _, name := range names {
		data, err := a.readFile(name, maxSmallFile)
		if err != nil {
			return nil, nil, err
		}
		moreCerts, moreKeys, err := keyfile.ParseTrust(data)
		if err != nil {
			return nil, nil, inFile(name, err)
		}
		certs, keys = append(certs, moreCerts...), append(keys, moreKeys...)
	}
	return certs, keys, nil
}
