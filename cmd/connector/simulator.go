package main

import "github.com/spf13/cobra"

func simulatorCommands() []*cobra.Command {
	return nil
}
