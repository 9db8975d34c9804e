package main

import (
	"bytes"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"navstream/internal/config"
	"navstream/internal/testkit/kafkatest"
	"navstream/internal/testkit/rig"
	"navstream/nav/navsim"
)

// The limits of deploy/kubernetes/navstream.yaml.
const (
	podBytes  = 512 << 20
	podGoHeap = "GOMEMLIMIT=400MiB"
)

// peakMemory returns the most that a process has had resident.
func peakMemory(pid int) (int, error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	if err != nil {
		return 0, err
	}
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	var kibibytes int
	_, err = fmt.Sscan(rest, &kibibytes)
	return kibibytes << 10, err
}

// runInPod runs a connector process until so many records have ended. As in a pod, it is killed if it outgrows its memory.
func (d *desk) runInPod(records int) []rig.Event {
	d.t.Helper()
	if _, err := peakMemory(os.Getpid()); err != nil {
		d.t.Skip("this system does not show a process's peak memory")
	}
	command := connectorProcess(d.t, "run", "--config", d.configFile())
	command.Env = append(command.Env, podGoHeap, "CONNECTOR_LOG_LEVEL=error", "CONNECTOR_BATCH_LINGER=50ms", "CONNECTOR_NAV_POLL_INTERVAL=200ms")
	stop := startProcess(d.t, command)
	defer stop()
	var ended []rig.Event
	for len(ended) < records {
		before := len(ended)
		kafkatest.Eventually(d.t, "another record has ended", func() bool {
			time.Sleep(200 * time.Millisecond)
			ended = d.Events(d.Config.Topics.Validation)
			peak, err := peakMemory(command.Process.Pid)
			if err != nil || peak > podBytes {
				_ = command.Process.Kill()
				d.t.Fatalf("killed at %d MiB, after %d of %d records: %v", peak>>20, len(ended), records, err)
			}
			if len(ended) == records {
				d.t.Logf("the peak was %d MiB", peak>>20)
			}
			return len(ended) > before
		})
	}
	return ended
}

func withLines(event []byte, lines int, description string) []byte {
	const line = `{"description":"Csavar","quantity":"2","unit":"PIECE","unitPrice":"1000","vat":{"rate":"0.27"}}`
	longer := strings.Replace(line, "Csavar", description, 1)
	return edited(event, line, strings.Repeat(longer+",", lines-1)+longer)
}

// sendLarge makes the input anew, for records of any size.
func (d *desk) sendLarge(partitions int, codec kgo.CompressionCodec, count int, event func(i int) []byte) {
	d.t.Helper()
	input := d.Config.Topics.Input[0]
	kafkatest.DeleteTopic(d.t, d.Brokers, input)
	kafkatest.CreateTopic(d.t, d.Brokers, input, partitions, "max.message.bytes=33554432")
	peer := kafkatest.Peer(d.t, d.Brokers, kgo.ProducerBatchCompression(codec), kgo.ProducerBatchMaxBytes(80<<20))
	for i := range count {
		if err := peer.ProduceSync(d.t.Context(), &kgo.Record{Topic: input, Partition: int32(i % partitions), Value: event(i)}).FirstErr(); err != nil {
			d.t.Fatal(err)
		}
	}
}

func withoutArchive(c *config.Config) { c.Topics.Archive = "" }

func TestABacklogOfLargeInvoicesDrainsWithinThePodsMemory(t *testing.T) {
	if kafkatest.Real() {
		t.Skip("the broker makes no difference to it")
	}
	for name, backlog := range map[string]struct {
		invoices, lines, partitions int
		description                 string
	}{
		"96 of 9,000 lines":      {96, 9000, 48, "Csavar"},
		"12 of the largest size": {12, 12500, 12, strings.Repeat("Csavar. ", 63) + "M8"},
	} {
		t.Run(name, func(t *testing.T) {
			d := newDesk(t, navsim.Config{}, withoutArchive)
			d.sendLarge(backlog.partitions, kgo.NoCompression(), backlog.invoices, func(i int) []byte {
				return withLines(plainEvent(fmt.Sprint("N-", i)), backlog.lines, backlog.description)
			})
			d.want("the ends", rig.Tally(d.runInPod(backlog.invoices)), fmt.Sprintf("map[DONE:%d]", backlog.invoices))
		})
	}
}

func TestARecordThatInflatesPastTheLimitHoldsUpNothing(t *testing.T) {
	for name, codec := range map[string]kgo.CompressionCodec{
		"zstd": kgo.ZstdCompression(), "gzip": kgo.GzipCompression(), "lz4": kgo.Lz4Compression(), "snappy": kgo.SnappyCompression(),
	} {
		t.Run(name, func(t *testing.T) {
			d := newDesk(t, navsim.Config{})
			d.sendLarge(1, codec, 3, func(i int) []byte {
				if i == 1 {
					return bytes.Repeat([]byte(" "), 66<<20)
				}
				return plainEvent(fmt.Sprint("N-", i))
			})
			d.want("the ends", rig.Tally(d.runInPod(3)), "map[DONE:2 REJECTED:1]")
			letter := d.Read(d.Config.Topics.DLQ)[0]
			d.want("the letter's value", len(letter.Value), "0")
			d.wantOpen("[:LIMIT_EXCEEDED]")
		})
	}
}
