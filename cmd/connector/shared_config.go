package main

import (
	"cmp"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"navstream/internal/clients"
	"navstream/internal/commands/operator/view"
	"navstream/internal/commands/usage"
	"navstream/internal/config"
	"navstream/internal/kafka/cluster"
)

// addConfigFlag gives a command and its subcommands --config, and returns the function that loads it.
func addConfigFlag(command *cobra.Command) func() (*config.Config, error) {
	return addConfigFlagWith(command, config.Load)
}

func addConfigFlagWith(command *cobra.Command, load func(path string) (*config.Config, error)) func() (*config.Config, error) {
	command.PersistentFlags().StringP("config", "c", "", "the configuration file (default: $NAVSTREAM_CONFIG)")
	return func() (*config.Config, error) {
		cfg, err := load(configPath(command))
		if err != nil {
			return nil, usage.Wrap(err)
		}
		return cfg, nil
	}
}

func configPath(command *cobra.Command) string {
	return cmp.Or(command.Flag("config").Value.String(), os.Getenv("NAVSTREAM_CONFIG"))
}

// shellOf completes suggested commands so that they run in any folder.
func shellOf(command *cobra.Command) view.Shell {
	path := configPath(command)
	if absolute, err := filepath.Abs(path); err == nil && path != "" {
		path = absolute
	}
	return view.Shell{Config: path}
}

// withCluster loads the configuration and calls use with a connection to Kafka.
func withCluster(load func() (*config.Config, error), use func(*config.Config, *cluster.Cluster) error) error {
	cfg, err := load()
	if err != nil {
		return err
	}
	kafka, err := clients.Kafka(cfg)
	if err != nil {
		return usage.Wrap(err)
	}
	defer kafka.Close()
	return use(cfg, kafka)
}
