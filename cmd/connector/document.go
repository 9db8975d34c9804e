package main

import "github.com/spf13/cobra"

func documentCommands() []*cobra.Command {
	return nil
}
