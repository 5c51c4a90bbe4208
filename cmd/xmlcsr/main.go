// Command xmlcsr signs and verifies XML documents, binding the content,
// location, context and creation time of what is signed.
//
//	xmlcsr keygen lab
//	xmlcsr sign report.xml --key lab.key --cert lab.crt -o signed.xml
//	xmlcsr open signed.xml --cert lab.crt
//
// It handles flags, files and printing; packages dsig, workflow and inspect do
// the work. Run xmlcsr --help, or read docs/command.md.
package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"runtime/debug"
	"strings"

	"github.com/spf13/cobra"
)

func main() {
	a := &app{stdin: os.Stdin, stdout: os.Stdout, stderr: os.Stderr}
	os.Exit(a.run(os.Args[1:]))
}

// An app is one run of the command.
type app struct {
	stdin          *os.File
	stdout, stderr io.Writer

	stdinTaken bool
	neverSpool bool      // the input has secrets, which may not go to a temporary file
	token      io.Closer // the session of a PKCS#11 key, if there is one
	status     int       // of work that has reported its own outcome
	held       []*source // open until the run ends
}

func (a *app) run(args []string) int {
	if err := refusePINArgument(args); err != nil {
		printProblems(a.stderr, "", problemsOf(err))
		return exitTrouble
	}
	defer a.closeToken()
	defer a.release()
	root := a.rootCommand()
	root.SetArgs(args)
	cmd, err := root.ExecuteC()
	if err == nil {
		return a.status
	}
	if p, ok := errors.AsType[*problem](err); ok && p.usage && p.Hint == "" {
		p.Hint = "see " + cmd.CommandPath() + " --help"
	}
	printProblems(a.stderr, "", problemsOf(err))
	return max(a.status, statusOf(err))
}

func (a *app) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "xmlcsr",
		Short: "Sign and verify XML, binding content, location, context and creation time",
		Long: `xmlcsr signs and verifies XML documents. Beyond content, a CSR signature binds
where a signed element stands, the nodes that give it meaning, and its
document's creation time. (CSR here is not a certificate request.)

FILE may be - for standard input. SEL is #id, or a path such as
/Certificate/Results, //Results or /a/b[2]/@c; names match in any namespace.

Exit status: 0 for success; 1 if a document fails or signing it is refused; 2 for
wrong usage, or a file that is unreadable, not well-formed or past a limit.`,
		Example: `  xmlcsr keygen lab
  xmlcsr sign report.xml --key lab.key --cert lab.crt -o signed.xml
  xmlcsr open signed.xml --cert lab.crt`,
		Version:                    version(),
		SilenceErrors:              true,
		SilenceUsage:               true,
		SuggestionsMinimumDistance: 2,
		Args:                       cobra.ArbitraryArgs,
		RunE:                       noSuchCommand,
	}
	root.SetOut(a.stdout)
	root.SetErr(a.stderr)
	root.SetFlagErrorFunc(flagError)
	for _, cmd := range []*cobra.Command{
		a.keygenCommand(), a.signCommand(), a.openCommand(), a.verifyCommand(), a.inspectCommand(), a.extendCommand(),
		a.redactCommand(), a.downloadListsCommand(), a.c14nCommand(),
		a.profileCommand(),
	} {
		makeStrict(cmd)
		showGroups(cmd)
		root.AddCommand(cmd)
	}
	return root
}

func noSuchCommand(root *cobra.Command, args []string) error {
	const commands = "the commands are keygen, sign, open, verify, inspect, redact, extend, download-lists, c14n and profile; " +
		"see xmlcsr --help"
	if len(args) == 0 {
		return usage("no command was given").try(commands)
	}
	p := usage("there is no command %q", args[0]).try(commands)
	if near := root.SuggestionsFor(args[0]); len(near) > 0 {
		p.Hint = "did you mean " + strings.Join(near, " or ") + "?"
	} else if args[0] == "version" {
		p.Hint = "did you mean --version?"
	}
	return p
}

// exactlyOne accepts a single argument, which the usage line calls name.
func exactlyOne(name string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) != 1 {
			return usage("%s takes one %s, and was given %d", cmd.Name(), name, len(args))
		}
		return nil
	}
}

func version() string {
	module := "(unknown)"
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		module = info.Main.Version
	}
	return fmt.Sprintf("%s %s %s/%s", module, runtime.Version(), runtime.GOOS, runtime.GOARCH)
}
