package main

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"navstream/internal/clients"
	"navstream/internal/commands/feed"
	"navstream/internal/commands/usage"
	"navstream/internal/config"
	"navstream/internal/pipeline/document"
	"navstream/internal/pipeline/mapping"
	"navstream/schemas"
)

// documentFlags stands in for a record's topic, key and headers, and for the connector's configuration.
type documentFlags struct {
	load                func() (*config.Config, error)
	lines               bool
	mapping             string
	operation, taxpayer string
	headers             []string
	origin              mapping.Origin
}

func (f *documentFlags) register(command *cobra.Command) {
	flags := command.Flags()
	flags.BoolVar(&f.lines, "lines", false, "take every file as one event on each line")
	flags.StringVar(&f.mapping, "mapping", "", "a jq `file` that turns the records into events (default: the topic's)")
	flags.Func("key", "the mapping's $key, as `text` (default: null)", func(key string) error {
		f.origin.Key = []byte(key)
		return nil
	})
	f.registerHeaders(command)
}

func (f *documentFlags) registerHeaders(command *cobra.Command) {
	f.load = addConfigFlagWith(command, config.LoadOffline)
	flags := command.Flags()
	flags.StringVar(&f.origin.Topic, "topic", "", "the input topic, whose mapping and default headers apply (default: the first of topics.input)")
	flags.StringVar(&f.operation, "operation", "", "the operation of XML: CREATE, MODIFY or STORNO (default: by its reference)")
	flags.StringVar(&f.taxpayer, "taxpayer", "", "the tax `number` of who reports XML: needed for an annulment or a legal successor")
	flags.StringArrayVar(&f.headers, "header", nil, "a record header, as name=value; repeatable")
}

// parseHeaders makes the record's headers from the flags.
func (f *documentFlags) parseHeaders() error {
	if !slices.Contains([]string{"", "CREATE", "MODIFY", "STORNO", "ANNUL"}, strings.ToUpper(f.operation)) {
		return usage.Errorf("--operation is CREATE, MODIFY or STORNO")
	}
	headers, err := recordHeaders(document.Headers{Operation: f.operation, Taxpayer: f.taxpayer}, f.headers)
	for _, h := range headers {
		f.origin.Headers = append(f.origin.Headers, mapping.Header{Name: h.Key, Value: h.Value})
	}
	return err
}

func (f *documentFlags) recordOf(value []byte) document.Record {
	return document.Record{Value: value, Origin: f.origin}
}

func (f *documentFlags) builder(command *cobra.Command) (*document.Builder, error) {
	if err := f.parseHeaders(); err != nil {
		return nil, err
	}
	cfg, err := f.load()
	if err != nil {
		return nil, err
	}
	if f.origin.Topic == "" && f.mapping == "" && len(cfg.Input.Topics) > 0 && len(cfg.Topics.Input) > 1 {
		command.PrintErrf("connector: taking the records for those of %s; --topic chooses another\n", cfg.Topics.Input[0])
	}
	if err := f.chooseTopic(cfg); err != nil {
		return nil, err
	}
	options, _, err := cfg.DocumentOptions()
	if err != nil {
		return nil, usage.Wrap(err)
	}
	// The site's certificates may not be on this machine, and most records need no registry.
	registry, err := clients.Registry(cfg)
	if err != nil {
		command.PrintErrln("connector: going on without the Schema Registry:", err)
	}
	options.Decoder = schemas.NewDecoder(registry)
	builder, err := document.NewBuilder(options)
	if err != nil {
		return nil, usage.Wrap(err)
	}
	return builder, nil
}

// chooseTopic leaves the settings with one topic's alone, so that the other topics' files need not be at hand.
func (f *documentFlags) chooseTopic(cfg *config.Config) error {
	in, known := &cfg.Input, slices.AppendSeq(slices.Clone(cfg.Topics.Input), maps.Keys(cfg.Input.Topics))
	if f.origin.Topic == "" && len(cfg.Topics.Input) > 0 {
		f.origin.Topic = cfg.Topics.Input[0]
	}
	topic := f.origin.Topic
	if len(in.Topics) > 0 && !slices.Contains(known, topic) {
		slices.Sort(known)
		return usage.Errorf("--topic %s is none of the configuration's: %s", topic, strings.Join(slices.Compact(known), ", "))
	}
	source := cmp.Or(in.Topics[topic], new(config.Source))
	if f.mapping != "" {
		in.Mapping, source.Mapping = f.mapping, ""
	} else if source.Mapping != "" {
		in.Mapping = ""
	}
	in.Topics = config.Sources{topic: source}
	return nil
}

func (f *documentFlags) hasLines(file string) bool { return f.lines || feed.HasLines(file) }

// each calls visit with every document in the files, or with the error that kept one from
// being built. A document's name is its file's, with the line if the file has one on each.
func (f *documentFlags) each(command *cobra.Command, files []string, visit func(name string, d *document.Document, err error) error) error {
	builder, err := f.builder(command)
	if err != nil {
		return err
	}
	for _, file := range files {
		var visitErr error
		readErr := f.records(command, file, func(name string, value []byte) error {
			d, err := builder.BuildRecord(command.Context(), f.recordOf(value))
			visitErr = visit(name, d, err)
			return visitErr
		})
		if readErr != nil && visitErr == nil {
			visitErr = visit(file, nil, readErr)
		}
		if visitErr != nil {
			return visitErr
		}
	}
	return nil
}

func (f *documentFlags) records(command *cobra.Command, file string, visit func(name string, value []byte) error) error {
	if !f.hasLines(file) {
		value, err := readDocument(command, file)
		if err != nil {
			return err
		}
		return visit(file, value)
	}
	input, err := openInput(command, file)
	if err != nil {
		return err
	}
	defer func() { _ = input.Close() }()
	empty := true
	err = feed.Lines(input, func(number int, line []byte) error {
		empty = false
		return visit(fmt.Sprintf("%s:%d", file, number), line)
	})
	if err == nil && empty {
		return fmt.Errorf("%s has no events", file)
	}
	return err
}

// openInput opens a file, or standard input for -.
func openInput(command *cobra.Command, file string) (io.ReadCloser, error) {
	if file == "-" {
		return io.NopCloser(command.InOrStdin()), nil
	}
	return os.Open(file)
}

func isCharacterDevice(w io.Writer) bool {
	file, ok := w.(*os.File)
	if !ok {
		return false
	}
	info, err := file.Stat()
	return err == nil && info.Mode()&os.ModeCharDevice != 0
}

// readDocument reads a file, or standard input for -, and stops at the size limit.
func readDocument(command *cobra.Command, file string) ([]byte, error) {
	input, err := openInput(command, file)
	if err != nil {
		return nil, err
	}
	defer func() { _ = input.Close() }()
	value, err := io.ReadAll(io.LimitReader(input, document.MaxRecordBytes+1))
	if len(value) > document.MaxRecordBytes {
		return nil, fmt.Errorf("%s is larger than the limit of %d MiB", file, document.MaxRecordBytes>>20)
	}
	return value, err
}
