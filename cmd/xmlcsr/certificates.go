package main

import (
	"crypto"
	"crypto/x509"

	"github.com/xmlcsr/xmlcsr/keys"
)

// maxAggregate bounds a file of --cert under --entity. The largest federations publish about 100 MB.
const maxAggregate = 512 << 20

// loadPublic reads the files of --cert.
func (a *app) loadPublic(names []string, opts keys.PublicOptions) (keys.Public, error) {
	var limit int64 = maxSmallFile
	if opts.EntityID != "" {
		limit = maxAggregate
	}
	var all keys.Public
	for _, name := range names {
		data, err := a.readFile(name, limit)
		if err != nil {
			return keys.Public{}, err
		}
		public, err := keys.ParsePublic(data, opts)
		if err != nil {
			return keys.Public{}, inFile(name, err)
		}
		all.Certificates = append(all.Certificates, public.Certificates...)
		all.PublicKeys = append(all.PublicKeys, public.PublicKeys...)
	}
	return all, nil
}

func (a *app) loadTrust(names []string) ([]*x509.Certificate, []crypto.PublicKey, error) {
	public, err := a.loadPublic(names, keys.PublicOptions{})
	return public.Certificates, public.PublicKeys, err
}
