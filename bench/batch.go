package main

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// certificateSize is about the size of the calibration certificate that a batch is made of.
const certificateSize = 25_000

// memoryFolder is a file system in which syncing costs nothing. xmlcsr syncs each file that it writes, and xmlsec1 none.
const memoryFolder = "/dev/shm"

func (b *bench) rsaBatch() (*report, error) { return b.batch("batch", "rsa-sha256") }

func (b *bench) ecdsaBatch() (*report, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	other := *b
	other.id, err = newIdentity(b.work, key)
	if err != nil {
		return nil, err
	}
	return other.batch("ecdsa", "ecdsa-sha256")
}

func (b *bench) batch(name, method string) (*report, error) {
	memory, err := os.MkdirTemp(memoryFolder, "xmlcsr-bench-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(memory)
	write := func(b *bench, size int64) (*contest, error) { return b.certificates(size, method, memory) }
	return b.compete(name, write, b.files*certificateSize)
}

// certificates gives each command all the files at once, and has it write into the folder memory.
// xmlsec1 can write only one output, so it verifies the files that xmlcsr has just signed.
func (b *bench) certificates(size int64, method, memory string) (*contest, error) {
	data, err := readCorpus("documents/dcc-excel.xml")
	if err != nil {
		return nil, err
	}
	template := []byte(strings.Replace(withTemplate(string(data), wholeReference), "#rsa-sha256", "#"+method, 1))
	var plain, templates []string
	for i := range size / certificateSize {
		plain = append(plain, b.path(fmt.Sprintf("%d.xml", i)))
		templates = append(templates, b.path(fmt.Sprintf("template-%d.xml", i)))
		err := errors.Join(os.WriteFile(plain[i], data, 0o600), os.WriteFile(templates[i], template, 0o600))
		if err != nil {
			return nil, err
		}
	}
	signedIn := func(dir string) (signed []string) {
		for _, file := range plain {
			signed = append(signed, filepath.Join(dir, filepath.Base(file)))
		}
		return signed
	}
	ours := func(name string, m mode, dir string) *contender {
		c := newContender("xmlcsr, "+name,
			slices.Concat(b.xmlcsrSign(m), []string{"--out-dir", dir}, plain),
			slices.Concat(b.xmlcsrVerify(m), signedIn(dir)))
		c.clear = func() error { return errors.Join(os.RemoveAll(dir), os.Mkdir(dir, 0o700)) }
		return c
	}
	inMemory, onDisk := filepath.Join(memory, "signed"), b.path("signed")
	return &contest{
		title:    fmt.Sprintf("%s files, %s", whole(int64(len(plain))), strings.ToUpper(method)),
		standard: ours("standard", standardMode, inMemory),
		xmlsec: newContender("xmlsec1",
			append(b.xmlsecSign(filepath.Join(memory, signedFile)), templates...),
			append(b.xmlsecVerify(), signedIn(inMemory)...)),
		others: []*contender{ours("CSR", csrMode, inMemory), ours("standard, on disk", standardMode, onDisk)},
		spoil: func() error {
			spoil := func(dir string) error { return replaceIn(signedIn(dir)[0], "<dcc:coreData>", "<dcc:coreData> ") }
			_ = spoil(onDisk) // it may not be written yet; a verifier that misses the edit fails the rehearsal
			return spoil(inMemory)
		},
	}, nil
}
