package main

import (
	"bytes"
	"errors"
	"os"

	"github.com/spf13/pflag"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/xmlcsr/xmlcsr/cmd/xmlcsr/internal/token"
	"github.com/xmlcsr/xmlcsr/keys"
)

const (
	passwordVariable = "XMLCSR_PASSWORD"
	passwordHint     = "use --password-file FILE, --password-env NAME or the variable " + passwordVariable +
		", or run on a terminal to be asked"
	typedOrigin = "that you typed"
)

// keyFlags say where the signer's key is.
type keyFlags struct {
	key                       string
	certs                     []string
	passwordFile, passwordEnv string
}

func (k *keyFlags) register(f *pflag.FlagSet) {
	f.StringVar(&k.key, "key", "",
		"the private `KEY`: a PEM, DER or PKCS#12 file, which may hold the chain, or a token's pkcs11: URI")
	f.Var(many(&k.certs, verbatim), "cert",
		"the key's certificate and its issuers, from the file `CERT` (repeatable); it picks one of several keys")
	f.StringVar(&k.passwordFile, "password-file", "", "read the key's password or PIN from the first line of `FILE`")
	f.StringVar(&k.passwordEnv, "password-env", "",
		"read it from the variable `NAME` (default "+passwordVariable+", or else ask)")
}

func (a *app) loadKey(k *keyFlags) (*keys.Pair, error) {
	if k.key == "" {
		return nil, usage("no key was given").try("name one with --key KEY; xmlcsr keygen NAME makes one")
	}
	if k.passwordFile != "" && k.passwordEnv != "" {
		return nil, usage("--password-file and --password-env cannot both be given")
	}
	given, err := a.loadPublic(k.certs, keys.PublicOptions{})
	if err != nil {
		return nil, err
	}
	if token.IsURI(k.key) {
		return a.loadTokenKey(k, given)
	}
	return a.loadKeyFile(k, given)
}

func (a *app) loadKeyFile(k *keyFlags, given keys.Public) (*keys.Pair, error) {
	data, err := a.readFile(k.key, maxSmallFile)
	if err != nil {
		return nil, err
	}
	origin := typedOrigin
	password := func() (password []byte, err error) {
		if k.storesPassword() {
			password, origin, err = a.storedPassword(k)
			return password, err
		}
		password, err = askSecret("Password for " + displayName(k.key) + ": ")
		if err != nil {
			return nil, trouble("%v", keys.ErrPasswordNeeded).in(k.key).try(passwordHint)
		}
		return password, nil
	}
	pair, err := keys.ParsePrivate(data, keys.PrivateOptions{Password: password, Public: given})
	if errors.Is(err, keys.ErrWrongPassword) {
		return nil, trouble("%v", keys.ErrWrongPassword).in(k.key).try("check the password " + origin)
	}
	return pair, inFile(k.key, err)
}

// storesPassword reports whether the password has a source other than the terminal.
func (k *keyFlags) storesPassword() bool {
	return k.passwordFile != "" || k.passwordEnv != "" || os.Getenv(passwordVariable) != ""
}

// storedPassword also says where it came from.
func (a *app) storedPassword(k *keyFlags) (password []byte, origin string, err error) {
	switch {
	case k.passwordFile != "":
		return a.passwordFromFile(k.passwordFile)
	case k.passwordEnv != "":
		value, set := os.LookupEnv(k.passwordEnv)
		if !set { // the name is not repeated, since it may be the password by mistake
			return nil, "", trouble("the variable that --password-env names is not set").
				try("give the variable's name, with no $, and export it")
		}
		return []byte(value), "in the variable " + k.passwordEnv, nil
	}
	return []byte(os.Getenv(passwordVariable)), "in the variable " + passwordVariable, nil
}

func (a *app) passwordFromFile(name string) (password []byte, origin string, err error) {
	data, err := a.readFile(name, maxSmallFile)
	if err != nil {
		return nil, "", err
	}
	// Notepad and PowerShell write a byte-order mark, and UTF-16.
	password, _, err = transform.Bytes(unicode.BOMOverride(transform.Nop), data)
	if err != nil {
		return nil, "", cannot("read", name, err)
	}
	if end := bytes.IndexAny(password, "\r\n"); end >= 0 {
		password = password[:end]
	}
	origin = "on the first line of " + displayName(name)
	if len(password) == 0 {
		origin += ", which is empty"
	} else if len(bytes.TrimSpace(password)) < len(password) {
		origin += ": it begins or ends with white space, which counts"
	}
	return password, origin, nil
}
