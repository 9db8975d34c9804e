// Command connector reports invoices from Kafka to NAV Online Számla 3.0.
//
// Each command is in the file of its name. The shared_ files have the flags and
// helpers that several commands use.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"navstream/internal/commands/usage"
)

// errReported is a failure that the command has already explained: exit status 1.
var errReported = errors.New("failed")

func main() {
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) { // as it is under nohup
		signals = append(signals, syscall.SIGHUP)
	}
	ctx, stop := signal.NotifyContext(context.Background(), signals...)
	// A second signal ends the process at once, but for SIGHUP: a terminal that closes sends two.
	context.AfterFunc(ctx, func() {
		signal.Ignore(syscall.SIGHUP)
		stop()
	})
	os.Exit(execute(ctx, newRootCommand()))
}

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:           "connector",
		Short:         "Report invoices from Kafka to NAV Online Számla 3.0, exactly once",
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	addGroup(root, "Run:", runCommand(), consoleCommand(), demoCommand(), sandboxCommand(), sendCommand(), tailCommand(), navsimCommand())
	addGroup(root, "Work with invoices:", transformCommand(), validateCommand(), mapCommand(), importCommand())
	addGroup(root, "Operate:",
		statusCommand(), inspectCommand(), checkCommand(), topicsCommand(),
		pauseCommand(), resumeCommand(), abandonCommand(), resendCommand(),
		replayCommand(), dlqCommand(), diffCommand(), amendCommand(), reportCommand(), reconcileCommand(), exportCommand(), auditCommand(), indexCommand(), navCommand(), versionCommand(),
	)
	return root
}

func addGroup(root *cobra.Command, title string, commands ...*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: title, Title: title})
	for _, command := range commands {
		command.GroupID = title
		root.AddCommand(command)
	}
}

// execute runs the command line and returns the exit status.
func execute(ctx context.Context, root *cobra.Command) int {
	// Cobra's own errors (flags, arguments) all come before a command's body.
	started := false
	watchStart(root, &started)
	command, err := root.ExecuteContextC(ctx)
	switch {
	case err == nil:
		return 0
	case errors.Is(err, errReported):
		return 1
	}
	root.PrintErrln("connector:", err)
	if !started {
		root.PrintErrln(fmt.Sprintf("See '%s --help'.", command.CommandPath()))
		return 2
	}
	if usage.Is(err) {
		return 2
	}
	return 1
}

func watchStart(command *cobra.Command, started *bool) {
	if run := command.RunE; run != nil {
		command.RunE = func(c *cobra.Command, args []string) error {
			*started = true
			return run(c, args)
		}
	}
	for _, child := range command.Commands() {
		watchStart(child, started)
	}
}
