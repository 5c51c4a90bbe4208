package main

import (
	"crypto/x509"
	"errors"
	"net"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/xmlcsr/xmlcsr/xades"
)

const (
	credentialsVariable = "XMLCSR_TSA_CREDENTIALS"
	credentialsHint     = "give USER:PASSWORD in the variable " + credentialsVariable + ", or in --tsa-credentials FILE"
)

// networkFlags are what sign and extend share: whom they may contact.
type networkFlags struct {
	address, credentials string
	timeout              time.Duration
	policy               x509.OID
	fetchStatus          bool
}

func (n *networkFlags) register(f *pflag.FlagSet) {
	f.StringVar(&n.address, "tsa", "", "get the timestamp from the RFC 3161 authority at `URL`")
	f.StringVar(&n.credentials, "tsa-credentials", "",
		"read the authority's USER:PASSWORD from the first line of `FILE` "+
			"(default the variable "+credentialsVariable+")")
	f.Var(once(&n.timeout, parseTimeout), "tsa-timeout",
		"wait for the authority for at most `TIME`, such as 1m (default 20s)")
	f.Var(once(&n.policy, x509.ParseOID), "tsa-policy", "ask the authority for a timestamp under the policy `OID`")
	f.BoolVar(&n.fetchStatus, "fetch-status", false,
		"at LT and LTA, ask the addresses in certificates that lead to a trusted CA for their status")
}

func parseTimeout(text string) (time.Duration, error) {
	timeout, err := time.ParseDuration(text)
	if err != nil || timeout <= 0 {
		return 0, errors.New("give a time such as 30s or 2m")
	}
	return timeout, nil
}

// evidence returns the part of the evidence that comes over the network.
func (a *app) evidence(n *networkFlags, level xades.Level) (xades.Evidence, error) {
	evidence := xades.Evidence{FetchStatus: n.fetchStatus, CRLCache: new(xades.CRLCache), TimestampPolicy: n.policy}
	switch {
	case n.fetchStatus && level < xades.LT:
		return evidence, usage("--fetch-status is for --xades LT and LTA")
	case n.address != "" && level < xades.T:
		return evidence, usage("--tsa is for --xades T and LT, and for LTA")
	case n.address == "" && (n.credentials != "" || n.timeout != 0 || !n.policy.Equal(x509.OID{})):
		return evidence, usage("--tsa-credentials, --tsa-policy and --tsa-timeout have no effect without --tsa")
	case n.address == "":
		return evidence, nil
	}
	address, err := url.Parse(n.address) // It is not repeated in a message, since it may hold a secret.
	if err != nil || address.Host == "" || address.Scheme != "http" && address.Scheme != "https" {
		return evidence, usage("--tsa takes an http or https URL")
	}
	if address.User != nil {
		return evidence, usage("a password is never an argument, which other users can see").try(credentialsHint)
	}
	authority := xades.HTTPAuthority{URL: n.address, Timeout: n.timeout}
	authority.Username, authority.Password, err = a.credentials(n.credentials)
	if err != nil {
		return evidence, err
	}
	hasCredentials := authority.Username != "" || authority.Password != ""
	if hasCredentials && address.Scheme == "http" && !isLoopback(address.Hostname()) {
		printLine(a.stderr, "warning: the authority's credentials are sent in the clear, since its URL is not https")
	}
	evidence.Authority = authority
	return evidence, nil
}

func isLoopback(host string) bool { return host == "localhost" || net.ParseIP(host).IsLoopback() }

// credentials reads the file if one is named, and otherwise the variable, which may be unset.
func (a *app) credentials(file string) (user, password string, err error) {
	text := os.Getenv(credentialsVariable)
	if file != "" {
		line, _, err := a.passwordFromFile(file)
		if err != nil {
			return "", "", err
		}
		text = string(line)
	}
	user, password, found := strings.Cut(text, ":")
	if !found && (text != "" || file != "") {
		return "", "", trouble("the authority's credentials have no colon").try(credentialsHint)
	}
	return user, password, nil
}
