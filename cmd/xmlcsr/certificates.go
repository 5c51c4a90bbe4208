package main

import (
	"crypto/x509"
	"errors"
	"os"
	"path/filepath"
	"strings"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/pki/keyfile"
	"github.com/xmlcsr/xmlcsr/internal/pki/trust"
	"github.com/xmlcsr/xmlcsr/keys"
	"github.com/xmlcsr/xmlcsr/workflow"
)

// maxCertFile bounds a file of --cert, which may be a federation's metadata with thousands of entities.
const maxCertFile = 256 << 20

// loadPublic reads the files of --cert.
func (a *app) loadPublic(names []string, opts keys.PublicOptions) (keys.Public, error) {
	var all keys.Public
	for _, name := range names {
		data, err := a.readFile(name, maxCertFile)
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

// federation returns the verifier of metadata, or nil if there is no --metadata-cert.
func (a *app) federation(t *trustFlags) (*dsig.Verifier, error) {
	if t.federation == nil {
		return nil, nil
	}
	if t.certs == nil {
		return nil, usage("--metadata-cert verifies the SAML metadata in --cert, and there is no --cert")
	}
	public, err := a.loadPublic(t.federation, keys.PublicOptions{})
	return &dsig.Verifier{
		Certificates: public.Certificates, PublicKeys: public.PublicKeys,
		Clock: t.base.Clock, AllowExpired: t.base.AllowExpired, AllowWeak: t.base.AllowWeak, Limits: t.base.Limits,
	}, err
}

// loadTrust gives v what --cert and --ca name.
func (a *app) loadTrust(t *trustFlags, v *dsig.Verifier) error {
	if t.entity != "" && t.certs == nil {
		return usage("--entity picks an entity out of the SAML metadata in --cert, and there is no --cert")
	}
	federation, err := a.federation(t)
	if err != nil {
		return err
	}
	public, err := a.loadPublic(t.certs, keys.PublicOptions{EntityID: t.entity, Verifier: federation})
	if err != nil {
		return err
	}
	if t.entity != "" && federation == nil {
		printLine(a.stderr, "warning: the metadata is believed as it stands; --metadata-cert checks its signature and expiry")
	}
	v.Certificates = public.Certificates
	v.PublicKeys = public.PublicKeys
	v.Roots, err = a.loadAllRoots(t.cas)
	return err
}

// loadAllRoots reads the files of --ca, or of a flag like it.
func (a *app) loadAllRoots(names []string) (all []*x509.Certificate, err error) {
	for _, name := range names {
		roots, err := a.loadRoots(name)
		if err != nil {
			return nil, err
		}
		all = append(all, roots...)
	}
	return all, nil
}

func (a *app) loadRoots(name string) ([]*x509.Certificate, error) {
	data, err := a.readFile(name, maxSmallFile)
	if err != nil {
		return nil, err
	}
	roots, skipped, err := keys.ParseRoots(data)
	if errors.Is(err, keyfile.ErrBareKey) {
		return nil, trouble("%v", err).in(name).try("pin it with --cert")
	}
	for _, reason := range skipped {
		printLine(a.stderr, "warning: %s: one certificate is skipped: %v", displayName(name), reason)
	}
	return roots, inFile(name, err)
}

func (a *app) loadPolicy(name string) (*workflow.Policy, error) {
	policy, err := workflow.Load(name)
	if err != nil {
		return nil, err
	}
	for _, warning := range policy.Warnings {
		printLine(a.stderr, "warning: %s", strings.TrimPrefix(warning.Error(), "workflow: "))
	}
	return policy, nil
}

// mayBelongToPolicy reports whether a file could be one of a policy's files of certificates, keys or revocation status.
func mayBelongToPolicy(name, policy string) bool {
	data, _ := os.ReadFile(name) // What cannot be read is not the policy's.
	_, _, pinsErr := keyfile.ParseTrust(data)
	_, _, rootsErr := keys.ParseRoots(data)
	_, crlErr := trust.ParseCRLs(data)
	_, ocspErr := trust.ParseResponses(data)
	if pinsErr == nil || rootsErr == nil || crlErr == nil || ocspErr == nil {
		return true
	}
	// SAML metadata may also be the document that is being signed, so it counts only if the policy names it.
	if _, err := keys.ParsePublic(data, keys.PublicOptions{}); err != nil {
		return false
	}
	text, _ := os.ReadFile(policy)
	return strings.Contains(string(text), filepath.Base(name))
}
