package main

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"math/big"
	"net/http"
	"net/http/httptest"
	"os"
	"sync/atomic"
	"time"
)

// practice stands in for a CA and a timestamp authority, on loopback, for an hour. It writes seal.pem, a key with
// its certificate, and the two roots, root.crt and tsa-root.crt. It then prints the authority's address, and closes
// standard output, so that a shell can wait for it: TSA=$(./timestamp -practice &)
func practice() error {
	mux := http.NewServeMux()
	server := httptest.NewServer(mux)
	defer server.Close()

	root, err := newCA("root", mux, server.URL)
	if err != nil {
		return err
	}
	tsaRoot, err := newCA("tsa-root", mux, server.URL)
	if err != nil {
		return err
	}
	seal, err := root.issue("seal", 2, &x509.Certificate{})
	if err != nil {
		return err
	}
	key, err := x509.MarshalPKCS8PrivateKey(seal.key)
	if err != nil {
		return err
	}

	// Each token has a certificate that lasts ten years longer than the one before, as if those years had passed.
	var years atomic.Int32
	mux.HandleFunc("/tsa", func(w http.ResponseWriter, r *http.Request) {
		tsa, err := tsaRoot.issue("tsa", int(years.Add(10)), authorityTemplate())
		if err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
			return
		}
		authority(tsa).ServeHTTP(w, r)
	})

	err = errors.Join(
		os.WriteFile("seal.pem", append(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}), seal.pem()...), 0o600),
		os.WriteFile("root.crt", root.pem(), 0o600),
		os.WriteFile("tsa-root.crt", tsaRoot.pem(), 0o600),
	)
	if err != nil {
		return err
	}
	fmt.Println(server.URL + "/tsa")
	if err := os.Stdout.Close(); err != nil {
		return err
	}
	time.Sleep(time.Hour)
	return nil
}

// A holder has a key and a certificate. If it is a CA, it has the address of its CRL.
type holder struct {
	key  *ecdsa.PrivateKey
	cert *x509.Certificate
	crl  []string
}

// newCA returns a root that serves an empty CRL.
func newCA(name string, mux *http.ServeMux, address string) (holder, error) {
	ca, err := holder{}.issue(name, 1000, &x509.Certificate{
		IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign | x509.KeyUsageCRLSign,
	})
	ca.crl = []string{address + "/" + name + ".crl"}
	mux.HandleFunc("/"+name+".crl", func(w http.ResponseWriter, _ *http.Request) {
		now := time.Now()
		list := &x509.RevocationList{Number: big.NewInt(now.UnixNano()), ThisUpdate: now, NextUpdate: now.AddDate(0, 0, 7)}
		crl, err := x509.CreateRevocationList(rand.Reader, list, ca.cert, ca.key)
		if err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
			return
		}
		_, _ = w.Write(crl)
	})
	return ca, err
}

// issue makes a key, and certifies it. With no issuer, the certificate is self-signed.
func (issuer holder) issue(name string, years int, template *x509.Certificate) (holder, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return holder{}, err
	}
	template.Subject.CommonName = name
	template.NotBefore = time.Now().Add(-time.Minute)
	template.NotAfter = time.Now().AddDate(years, 0, 0)
	template.CRLDistributionPoints = issuer.crl
	if issuer.key == nil {
		issuer = holder{key: key, cert: template}
	}
	encoded, err := x509.CreateCertificate(rand.Reader, template, issuer.cert, key.Public(), issuer.key)
	if err != nil {
		return holder{}, err
	}
	cert, err := x509.ParseCertificate(encoded)
	return holder{key: key, cert: cert}, err
}

func (h holder) pem() []byte {
	return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: h.cert.Raw})
}
