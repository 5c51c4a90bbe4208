package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

const (
	groupAnnotation = "group" // the key under which a flag holds its group's title
	firstGroup      = "Start with these"
	lastGroup       = "Other flags" // those that are in no group
	helpColumns     = 100
)

// group adds the flags that register declares, under a title in --help.
// Groups are shown in the order of their first flags, and a title may be used again.
func group(f *pflag.FlagSet, title string, register func(*pflag.FlagSet)) {
	members := unsortedFlags()
	register(members)
	members.VisitAll(func(flag *pflag.Flag) {
		f.AddFlag(flag)
		setGroup(f, flag.Name, title)
	})
}

// showFirst moves flags from their groups to the top of --help.
func showFirst(f *pflag.FlagSet, names ...string) {
	for _, name := range names {
		setGroup(f, name, firstGroup)
	}
}

func setGroup(f *pflag.FlagSet, name, title string) {
	if err := f.SetAnnotation(name, groupAnnotation, []string{title}); err != nil {
		panic(err) // the command declares no such flag
	}
}

func unsortedFlags() *pflag.FlagSet {
	f := pflag.NewFlagSet("", pflag.ContinueOnError)
	f.SortFlags = false
	return f
}

// showGroups makes cmd's --help list its flags by group, if it has any groups.
func showGroups(cmd *cobra.Command) {
	if titles, _ := groupsOf(cmd); !slices.Contains(titles, firstGroup) {
		return
	}
	cmd.SetUsageFunc(func(cmd *cobra.Command) error {
		var text strings.Builder
		fmt.Fprintf(&text, "Usage:\n  %s\n\nExamples:\n%s\n", cmd.UseLine(), cmd.Example)
		titles, groups := groupsOf(cmd)
		for _, title := range titles {
			fmt.Fprintf(&text, "\n%s:\n%s", title, groups[title].FlagUsagesWrapped(helpColumns))
		}
		_, err := fmt.Fprint(cmd.OutOrStderr(), text.String())
		return err
	})
}

// groupsOf returns the titles in the order in which they are shown, and the flags under each.
func groupsOf(cmd *cobra.Command) (titles []string, groups map[string]*pflag.FlagSet) {
	titles = []string{firstGroup, lastGroup}
	groups = map[string]*pflag.FlagSet{}
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		title := lastGroup
		if named := flag.Annotations[groupAnnotation]; named != nil {
			title = named[0]
		}
		if !slices.Contains(titles, title) {
			titles = slices.Insert(titles, len(titles)-1, title)
		}
		if groups[title] == nil {
			groups[title] = unsortedFlags()
		}
		groups[title].AddFlag(flag)
	})
	return slices.DeleteFunc(titles, func(title string) bool { return groups[title] == nil }), groups
}
