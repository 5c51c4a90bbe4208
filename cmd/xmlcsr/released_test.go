package main

import (
	"testing"

	"github.com/spf13/pflag"

	"github.com/xmlcsr/xmlcsr/internal/testenv/api"
)

// A script written against a release must still run.
func TestReleasedFlags(t *testing.T) {
	shapes := map[string]string{}
	for _, cmd := range new(app).rootCommand().Commands() {
		cmd.Flags().VisitAll(func(f *pflag.Flag) {
			name := cmd.Name() + " --" + f.Name
			shapes[name] = "takes a value"
			if f.NoOptDefVal != "" {
				shapes[name] = "takes no value"
			}
			if f.Value.Type() == "stringArray" {
				shapes[name+"..."] = "repeats"
			}
			if f.Shorthand != "" {
				shapes[cmd.Name()+" -"+f.Shorthand] = "means --" + f.Name
			}
		})
	}
	api.CheckReleased(t, "flags", shapes)
}
