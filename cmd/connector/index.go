package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/index"
	"navstream/internal/commands/operator/view"
)

type builtIndex struct {
	Path string `json:"path"`
}

func (b builtIndex) Print(w io.Writer) {
	fmt.Fprintln(w, "The index is up to date:", view.Text(b.Path))
}

func indexCommand() *cobra.Command {
	o := newOperation(&cobra.Command{
		Use:   "index",
		Short: "Build the commands' index of the topics, or bring it up to date",
		Long: `Read what the topics have that the index lacks. The other commands do that too when
they need it, so this only saves their first run the wait. It goes on where it
stopped, and changes nothing in Kafka.

The index is a cache, in $` + index.DirVariable + ` or else the user's cache folder.
It can be deleted at any time.`,
		Example: "  connector index --config config.yaml",
	})
	return o.does(func(s *operator.Session, _ []string) (view.Report, bool, error) {
		path, err := index.Build(o.Context(), s)
		return builtIndex{path}, true, err
	})
}
