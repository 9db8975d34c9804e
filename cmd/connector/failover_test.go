package main

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"navstream/internal/testkit/kafkatest"
	"navstream/internal/testkit/rig"
)

const kafkaScript = "../../scripts/kafka.sh"

func startStandby(t *testing.T) []string {
	dir := t.TempDir()
	t.Cleanup(func() { outputOf(t, exec.Command(kafkaScript, "stop", dir), nil) })
	return strings.Fields(outputOf(t, exec.Command(kafkaScript, "start", dir), nil))
}

// mirrorForTests keeps MirrorMaker quick and small, and off every address but loopback.
const mirrorForTests = `
replication.factor = 1
checkpoints.topic.replication.factor = 1
heartbeats.topic.replication.factor = 1
offset-syncs.topic.replication.factor = 1
offset.storage.replication.factor = 1
status.storage.replication.factor = 1
config.storage.replication.factor = 1
offset.storage.partitions = 1
status.storage.partitions = 1
emit.heartbeats.enabled = false
emit.checkpoints.interval.seconds = 1
sync.group.offsets.enabled = true
sync.group.offsets.interval.seconds = 1
sync.topic.acls.enabled = false
offset.lag.max = 0
plugin.discovery = service_load
`

// startMirror runs MirrorMaker 2 with the settings that docs/recovery.md gives.
func startMirror(t *testing.T, from, to, topics, groups []string) (stop func()) {
	page, err := os.ReadFile("../../docs/recovery.md")
	if err != nil {
		t.Fatal(err)
	}
	documented := regexp.MustCompile("(?s)```properties\n(.*?)```").FindSubmatch(page)[1]
	path := filepath.Join(t.TempDir(), "mirror.properties")
	settings := fmt.Appendf(documented, "%s\nmain.bootstrap.servers = %s\nstandby.bootstrap.servers = %s\nmain->standby.topics = %s\nmain->standby.groups = %s\n",
		mirrorForTests, strings.Join(from, ","), strings.Join(to, ","), strings.Join(topics, ","), strings.Join(groups, ","))
	if err := os.WriteFile(path, settings, 0o600); err != nil {
		t.Fatal(err)
	}
	var log bytes.Buffer
	command := exec.Command(kafkaScript, "mirror", path)
	command.Stdout, command.Stderr = &log, &log
	if err := command.Start(); err != nil {
		t.Fatal(err)
	}
	stop = sync.OnceFunc(func() {
		_ = command.Process.Kill()
		_ = command.Wait()
		if t.Failed() {
			t.Log(log.String())
		}
	})
	t.Cleanup(stop)
	return stop
}

// awaitMirrored returns once the standby has the topics' records, and an offset of the group in the input.
func (d *desk) awaitMirrored(standby, topics []string) {
	admin := kadm.NewClient(kafkatest.Peer(d.t, standby))
	for _, topic := range topics {
		count := int64(len(d.Read(topic)))
		kafkatest.Eventually(d.t, topic+" is mirrored", func() bool {
			ends, err := admin.ListEndOffsets(d.t.Context(), topic)
			var mirrored int64
			ends.Each(func(end kadm.ListedOffset) { mirrored += end.Offset })
			return err == nil && ends.Error() == nil && len(ends) > 0 && mirrored >= count
		})
	}
	kafkatest.Eventually(d.t, "the group's offsets are mirrored", func() bool {
		offsets, _ := admin.FetchOffsets(d.t.Context(), d.Config.Kafka.Group)
		return offsets[d.Config.Topics.Input[0]][0].At > 0
	})
}

func TestAFailoverToAMirroredClusterLosesNothing(t *testing.T) {
	if !kafkatest.Real() {
		t.Skip("needs Apache Kafka")
	}
	t.Parallel()
	desks, mirrored := map[string]*desk{}, map[string][]string{}
	var topics, groups []string
	for _, name := range []string{"what the page lists", "queue and journal too"} {
		d := deskOf(t, rig.New(t, approving))
		names := d.Config.Topics
		// Every record gets another offset in the copy.
		for partition := range int32(rig.Partitions) {
			kafkatest.Begin(t, d.Brokers, &kgo.Record{Topic: names.Input[0], Partition: partition, Value: plainEvent("ABORTED-INPUT")})(false)
		}
		d.makeHistory(d.Start())
		desks[name], mirrored[name] = d, []string{names.Input[0], names.Status, names.DLQ, names.Reported}
		if name == "queue and journal too" {
			mirrored[name] = append(mirrored[name], names.Queue, names.Journal)
		}
		topics, groups = append(topics, mirrored[name]...), append(groups, d.Config.Kafka.Group)
	}
	standby := startStandby(t)
	stopMirror := startMirror(t, kafkatest.Brokers(t), standby, topics, groups)
	for name, d := range desks {
		d.awaitMirrored(standby, mirrored[name])
	}
	stopMirror()

	for name, d := range desks {
		t.Log("mirrored:", name)
		d.Brokers, d.Config.Kafka.Brokers, d.settings.Kafka.Brokers = standby, standby, standby
		d.run(0, "topics create")
		d.halts("start with recovery.rebuild_journal")
		d.recovers(rebuilding)
		d.wantRecovered()
	}
}
