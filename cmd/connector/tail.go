package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"navstream/consumer"
	"navstream/internal/clients"
	"navstream/internal/commands/feed"
	"navstream/internal/commands/usage"
	"navstream/internal/config"
	"navstream/internal/kafka/cluster"
	"navstream/schemas"
)

type tailOptions struct {
	feed.Tail
	json  bool
	count int
}

func tailCommand() *cobra.Command {
	var o tailOptions
	command := &cobra.Command{
		Use:   "tail [submitted|status|validation|archive|reported|inbound]...",
		Short: "Show result events, decoded",
		Long: `Tail shows the committed events of the result topics from their beginning, and
then follows them. Without arguments it reads submitted, status and validation.
Events are in order within a topic's partition only.`,
		Example: `  connector tail --config config.yaml
  connector tail --config config.yaml --json --exit status`,
		ValidArgs: []string{"submitted", "status", "validation", "archive", "reported", "inbound"},
		Args:      cobra.OnlyValidArgs,
	}
	load, flags := addConfigFlag(command), command.Flags()
	flags.BoolVar(&o.json, "json", false, "print each event as one line of JSON")
	flags.BoolVar(&o.OnlyNew, "new", false, "skip what the topics hold already")
	flags.BoolVar(&o.ToEnd, "exit", false, "exit at the end of the topics")
	flags.IntVar(&o.count, "count", 0, "exit after this many events")
	command.MarkFlagsMutuallyExclusive("new", "exit")
	command.RunE = func(command *cobra.Command, kinds []string) error {
		return withCluster(load, func(cfg *config.Config, c *cluster.Cluster) error { return o.tail(command, cfg, c, kinds) })
	}
	return command
}

func (o tailOptions) tail(command *cobra.Command, cfg *config.Config, c *cluster.Cluster, kinds []string) error {
	ctx, t := command.Context(), cfg.Topics
	if len(kinds) == 0 {
		kinds = []string{"submitted", "status", "validation"}
	}
	for _, kind := range kinds {
		topic := map[string]string{"submitted": t.Submitted, "status": t.Status, "validation": t.Validation, "archive": t.Archive, "reported": t.Reported, "inbound": t.Inbound}[kind]
		if topic == "" {
			return usage.Errorf("topics.%s is not set", kind)
		}
		o.Topics = append(o.Topics, topic)
	}
	registry, err := clients.Registry(cfg)
	if err != nil {
		return usage.Wrap(err)
	}
	o.Cluster, o.Decoder = c, schemas.NewDecoder(registry)
	encoder := schemas.NewEncoder(schemas.JSON, nil)
	err = o.Run(ctx, func(r consumer.Record, event schemas.Result) (err error) {
		line := []byte(feed.Line(event))
		if o.json {
			if line, err = encoder.Result(ctx, r.Topic, event); err != nil {
				return err
			}
		}
		if _, err := fmt.Fprintf(command.OutOrStdout(), "%s\n", line); err != nil {
			return err
		}
		o.count--
		if o.count == 0 {
			return feed.ErrEnough
		}
		return nil
	})
	if ctx.Err() != nil {
		return nil
	}
	return err
}
