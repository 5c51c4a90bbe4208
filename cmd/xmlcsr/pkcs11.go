package main

import (
	"errors"
	"os"
	"slices"

	"github.com/xmlcsr/xmlcsr/cmd/xmlcsr/internal/token"
	"github.com/xmlcsr/xmlcsr/internal/pki/keyfile"
	"github.com/xmlcsr/xmlcsr/keys"
)

const signaturePINVariable = "XMLCSR_SIGNATURE_PIN"

// refusePINArgument runs before the flags are parsed, since a message about a flag or a file quotes it.
func refusePINArgument(args []string) error {
	if slices.ContainsFunc(args, token.HasPIN) {
		return pinInURI()
	}
	return nil
}

func pinInURI() error {
	return usage("%v", token.ErrPINInURI).try("a PIN is never an argument, which other users can see; " + passwordHint)
}

// loadTokenKey logs in once, however many files are then signed. No message quotes the URI.
func (a *app) loadTokenKey(k *keyFlags, given keys.Public) (*keys.Pair, error) {
	uri, err := token.ParseURI(k.key)
	if errors.Is(err, token.ErrPINInURI) {
		return nil, pinInURI()
	}
	if err != nil {
		return nil, usage("%v", err).
			try("write, in quotes: pkcs11:token=LABEL;object=LABEL?module-path=/path/to/module")
	}
	origin := typedOrigin
	askPIN := func(request token.Request) (pin []byte, err error) {
		pin, origin, err = a.pin(k, request)
		return pin, err
	}
	key, err := token.Open(uri, token.Options{PIN: askPIN, Given: keyfile.Given(given)})
	if errors.Is(err, token.ErrWrongPIN) || errors.Is(err, token.ErrEmptyPIN) {
		return nil, trouble("%v", err).try("a few wrong PINs lock a token, so check the PIN " + origin)
	}
	if err != nil {
		return nil, err
	}
	a.token = key
	pair, err := keyfile.NewPair(key, key.Chain(), keyfile.Given(given))
	return (*keys.Pair)(pair), err
}

// pin also says where it came from.
func (a *app) pin(k *keyFlags, request token.Request) (pin []byte, origin string, err error) {
	name, source, hint, stored := "PIN", "password flag or "+passwordVariable, passwordHint, k.storesPassword()
	if request.Signature {
		name, source, stored = "signature PIN", signaturePINVariable, os.Getenv(signaturePINVariable) != ""
		hint = "set " + source + ", even if that PIN is the token's own, or run on a terminal to be asked"
	}
	switch {
	case stored && request.FinalTry:
		// A script that runs the command again and again would otherwise use up every try.
		return nil, "", trouble("one more wrong PIN locks the token %q, so a stored PIN is not tried", request.Label).
			try("type the PIN once at the prompt, with no " + source + ", or log in with another program")
	case stored && request.Signature:
		return []byte(os.Getenv(source)), "in the variable " + source, nil
	case stored:
		return a.storedPassword(k)
	}
	prompt := name + " for " + request.Label
	if request.FinalTry {
		prompt += " (one more wrong PIN locks it)"
	}
	if request.PINPad {
		printLine(a.stderr, "enter the %s on the reader", prompt)
		return nil, typedOrigin, nil
	}
	pin, err = askSecret(prompt + ": ")
	if err != nil {
		return nil, "", trouble("the token %q needs a %s", request.Label, name).try(hint)
	}
	return pin, typedOrigin, nil
}

// closeToken logs out. The work is done by then, so a failure changes nothing.
func (a *app) closeToken() {
	if a.token != nil {
		_ = a.token.Close()
	}
}
