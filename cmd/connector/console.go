package main

import (
	"context"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"navstream/internal/commands/console"
	"navstream/internal/config"
	"navstream/internal/kafka/cluster"
)

func consoleCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "console",
		Short: "Serve read-only web pages: status, invoices, dead letters and the monthly report",
		Long: `Serve what status, inspect, dlq list and report show, as web pages. They change
nothing, and work with no connector running. /metrics has the open dead letters.

Any address but a loopback one needs a password of at least 16 characters, from
` + console.PasswordVariable + ` or --password-file. The console speaks plain HTTP,
so put it behind a proxy that adds TLS, and give the proxy's name with --host.`,
		Example: `  connector console --config config.yaml
  connector console --config config.yaml --listen :8484 --host console.example.com --password-file /run/secrets/console`,
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	load := addConfigFlag(command)
	var options console.Options
	flags := command.Flags()
	flags.StringVar(&options.Listen, "listen", console.DefaultListen, "the address to listen on")
	flags.StringSliceVar(&options.Hosts, "host", nil, "a further name by which browsers reach the console")
	flags.DurationVar(&options.ReadTimeout, "read-timeout", console.DefaultReadTimeout, "how long one page may read")
	passwordFile := flags.String("password-file", "", "the file that holds the password (default: the value of $"+console.PasswordVariable+")")
	command.RunE = func(*cobra.Command, []string) error {
		// An empty variable most likely means that the password failed to arrive. It must not turn the password off.
		if password, set := os.LookupEnv(console.PasswordVariable); set {
			options.Password = config.SecretValue(password)
		}
		if flags.Changed("password-file") {
			options.Password = config.SecretFile(*passwordFile)
		}
		options.Shell = shellOf(command)
		return withCluster(load, func(cfg *config.Config, kafka *cluster.Cluster) error {
			return serveConsole(command.Context(), command, cfg, kafka, options)
		})
	}
	return command
}

// serveConsole serves until the context ends.
func serveConsole(ctx context.Context, command *cobra.Command, cfg *config.Config, kafka *cluster.Cluster, options console.Options) error {
	options.Log = command.ErrOrStderr()
	pages, err := console.Listen(cfg, kafka, options)
	if err != nil {
		return err
	}
	if pages.Exposed() {
		command.PrintErrln("The password and the pages cross the network unencrypted, unless a proxy adds TLS.")
	}
	fmt.Fprintf(command.OutOrStdout(), "The console is at %s (Ctrl-C ends it)\n", pages.URL())
	return pages.Serve(ctx)
}
