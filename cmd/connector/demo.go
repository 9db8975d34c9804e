package main

import (
	"context"
	"os"

	"github.com/spf13/cobra"

	"navstream/internal/commands/console"
	"navstream/internal/commands/operator/index"
	"navstream/internal/commands/operator/view"
	"navstream/internal/commands/sandbox"
	"navstream/internal/telemetry"
)

func demoCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "demo",
		Short: "Show the whole job in a few seconds, with nothing to set up",
		Long: `Demo starts an embedded broker, a NAV simulator and the connector, sends the
example events through them, shows how each one ends, and exits.`,
		Example: "  connector demo\n  connector demo --console",
		Args:    cobra.NoArgs,
	}
	withConsole := command.Flags().Bool("console", false, "then stay, and serve the console on a free loopback port")
	command.RunE = func(*cobra.Command, []string) error {
		var stay func(context.Context, sandbox.Stage) error
		if *withConsole {
			stay = func(ctx context.Context, stage sandbox.Stage) error {
				// The demo's topics end with it, so its index must not stay in the user's cache folder.
				if err := os.Setenv(index.DirVariable, stage.Dir); err != nil {
					return err
				}
				options := console.Options{Listen: "127.0.0.1:0", Month: stage.Month, Shell: view.Shell{Config: sandbox.ConfigPath(stage.Dir)}}
				return serveConsole(ctx, command, stage.Config, stage.Kafka, options)
			}
		}
		return sandbox.Demo(command.Context(), command.OutOrStdout(), telemetry.NewLogger(command.ErrOrStderr(), "error", "text"), stay)
	}
	return command
}
