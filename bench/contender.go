package main

import (
	"os"
	"path/filepath"
	"slices"
)

// A contender signs and then verifies what it wrote, which proves both runs.
type contender struct {
	name         string
	sign, verify command
	clear        func() error // removes the last run's output; may be nil
	once         bool         // it is too slow to repeat
}

func newContender(name string, sign, verify []string) *contender {
	return &contender{name: name, sign: command{args: sign}, verify: command{args: verify}}
}

// onOneFile returns a contender that writes signedFile.
func (b *bench) onOneFile(name string, sign, verify []string) *contender {
	c := newContender(name, sign, verify)
	c.clear = func() error { return os.RemoveAll(b.path(signedFile)) }
	return c
}

// A mode is one of xmlcsr's kinds of signature.
type mode struct {
	name, flag string
	require    []string
}

var (
	standardMode = mode{"standard", "standard", nil}
	csrMode      = mode{"CSR", "csr", []string{"--require-csr"}}
	portableMode = mode{"portable", "portable", []string{"--require-csr"}}
)

func (b *bench) program(name string) string { return filepath.Join(b.dir, name) }

func (b *bench) xmlcsrSign(m mode) []string {
	return []string{b.program("xmlcsr"), "sign", "--key", b.id.keyFile, "--cert", b.id.certFile, "--mode", m.flag}
}

func (b *bench) xmlcsrVerify(m mode) []string {
	return append([]string{b.program("xmlcsr"), "verify", "--cert", b.id.certFile}, m.require...)
}

func (b *bench) xmlcsr(m mode, signFlags, verifyFlags []string) *contender {
	return b.onOneFile("xmlcsr, "+m.name,
		slices.Concat(b.xmlcsrSign(m), signFlags, []string{"-o", b.path(signedFile), b.path(plainFile)}),
		slices.Concat(b.xmlcsrVerify(m), verifyFlags, []string{b.path(signedFile)}))
}

func (b *bench) xmlsecSign(output string) []string {
	keyAndCert := b.id.keyFile + "," + b.id.certFile
	return []string{"xmlsec1", "--sign", "--privkey-pem", keyAndCert, "--output", output}
}

func (b *bench) xmlsecVerify() []string {
	return []string{"xmlsec1", "--verify", "--trusted-pem", b.id.certFile}
}

func (b *bench) xmlsec(flags ...string) *contender {
	return b.onOneFile("xmlsec1",
		slices.Concat(b.xmlsecSign(b.path(signedFile)), flags, []string{b.path(templateFile)}),
		slices.Concat(b.xmlsecVerify(), flags, []string{b.path(signedFile)}))
}

func (b *bench) goxmldsig() *contender {
	peer := b.program("peer")
	c := b.onOneFile("goxmldsig",
		[]string{peer, "sign", b.path(plainFile), b.id.certFile, b.id.keyFile, b.path(signedFile)},
		[]string{peer, "verify", b.path(signedFile), b.id.certFile})
	c.once = true
	return c
}
