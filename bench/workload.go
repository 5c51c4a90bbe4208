package main

import (
	"bufio"
	"crypto"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"
)

// An identity is a key with its certificate, also as files.
type identity struct {
	key               crypto.Signer
	cert              *x509.Certificate
	keyFile, certFile string
}

func newIdentity(dir string, key crypto.Signer) (*identity, error) {
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return nil, err
	}
	template := &x509.Certificate{
		Subject:   pkix.Name{CommonName: "bench"},
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(24 * time.Hour),
		KeyUsage: x509.KeyUsageDigitalSignature,
	}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		return nil, err
	}
	id := &identity{key: key, keyFile: filepath.Join(dir, "bench.key"), certFile: filepath.Join(dir, "bench.crt")}
	id.cert, err = x509.ParseCertificate(der)
	keyPEM := pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER})
	return id, errors.Join(err,
		os.WriteFile(id.keyFile, keyPEM, 0o600),
		os.WriteFile(id.certFile, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}), 0o600))
}

const (
	rootStart = `<r:Root xmlns:r="urn:example:root" xmlns:p="urn:example:item">`
	rootEnd   = "</r:Root>\n"
)

// writeItems writes a document with size bytes of 45-byte lines between head and tail.
func writeItems(path, head string, size int64, tail string) error {
	return create(path, func(f io.Writer) error {
		w := bufio.NewWriterSize(f, 1<<16)
		fmt.Fprintln(w, head) // Flush reports a failure
		for i, written := 0, int64(0); written < size; i++ {
			n, err := fmt.Fprintf(w, "<p:item n=\"%08d\">value %08d</p:item>\n", i, i*3)
			if err != nil {
				return err
			}
			written += int64(n)
		}
		fmt.Fprint(w, tail)
		return w.Flush()
	})
}

// create writes a file through to the disk, so that no measurement pays for that later.
func create(path string, write func(io.Writer) error) error {
	f, err := os.Create(path)
	if err != nil {
		return err
	}
	return errors.Join(write(f), f.Sync(), f.Close())
}

var errNoCorpus = errors.New("the corpus of public files is absent")

// readCorpus reads a public file from beside the repository.
func readCorpus(name string) ([]byte, error) {
	corpus := filepath.Join(root, "..", "shared", "corpus")
	if _, err := os.Stat(corpus); err != nil {
		return nil, fmt.Errorf("%w: %w", errNoCorpus, err)
	}
	return os.ReadFile(filepath.Join(corpus, name))
}
