package main

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"github.com/xmlcsr/xmlcsr/internal/pki/keyfile"
)

// How long a certificate is valid: ten years unless asked, and a hundred at most.
const (
	defaultDays = 3650
	maxDays     = 36500
)

func (a *app) keygenCommand() *cobra.Command {
	kind := "ecdsa"
	commonName := ""
	days := 0
	cmd := &cobra.Command{
		Use:   "keygen NAME",
		Short: "Make a key and a self-signed certificate",
		Long: `Keygen writes the private key NAME.key, unencrypted and readable by you alone, and
the self-signed certificate NAME.crt, to give to verifiers. It never overwrites.`,
		Example: `  xmlcsr keygen lab
  xmlcsr keygen keys/billing --type rsa --common-name 'Billing, Example Ltd'`,
		Args: exactlyOne("NAME"),
		RunE: func(_ *cobra.Command, args []string) error {
			name := args[0]
			if _, base := filepath.Split(name); base == "" || base == "." || base == ".." || name == "-" {
				return usage("%q is not a name for the two files", name).try("give one such as lab or keys/lab")
			}
			if days < 1 || days > maxDays {
				return usage("--days must be from 1 to %d", maxDays)
			}
			return a.keygen(name, kind, cmp.Or(commonName, filepath.Base(name)), time.Duration(days)*24*time.Hour)
		},
	}
	kinds := choices[string]{"ecdsa": "ecdsa", "rsa": "rsa", "ed25519": "ed25519"}
	cmd.Flags().Var(once(&kind, kinds.parse), "type",
		"the `KIND` of key: ecdsa (P-256, the default), rsa (3072 bits) or ed25519")
	cmd.Flags().StringVar(&commonName, "common-name", "",
		"the signer's name in the certificate, as `TEXT` (default NAME)")
	cmd.Flags().IntVar(&days, "days", defaultDays, "make the certificate valid for `N` days")
	return cmd
}

// keygen leaves both files or neither.
func (a *app) keygen(name, kind, commonName string, validFor time.Duration) error {
	key, cert, err := keyfile.Generate(kind, commonName, time.Now(), validFor)
	if err != nil {
		return err
	}
	var removals []*undo
	for _, file := range []struct {
		path string
		data []byte
		mode fs.FileMode
	}{{name + ".key", key, 0o600}, {name + ".crt", cert, 0o666}} {
		f, removal, err := createNew(file.path, file.mode)
		if errors.Is(err, os.ErrExist) {
			return trouble("the file exists, and keygen never overwrites").in(file.path).
				try("choose another name, or move it away")
		} else if err != nil {
			return cannot("write", file.path, err)
		}
		defer removal.run()
		removals = append(removals, removal)
		_, err = f.Write(file.data)
		if err = errors.Join(err, f.Sync(), f.Close()); err != nil {
			return cannot("write", file.path, err)
		}
	}
	for _, removal := range removals {
		removal.keep()
	}
	printLine(a.stdout, "wrote %s.key (keep it secret) and %s.crt (give it to verifiers)", name, name)
	return nil
}
