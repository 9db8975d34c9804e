//go:build compat

package compat

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// An upgrade is meant to stop the release first. One that replaces the instances in turn, or is rolled back, must do no harm.
func TestAReleaseHaltsAtWhatTodaysBinaryHasStored(t *testing.T) {
	eachRelease(t, func(t *testing.T, release build) {
		d := deploy(t, release)
		old := d.start(release)
		rolling := round{d, "ROLLING"}
		rolling.leaveUnfinished(old)
		current := d.start(today)
		d.awaitOwners(today, release, today)
		rolling.send(0, invoices(healthy, rolling.number("MEANWHILE"), 16)...)
		rolling.send(1, invoices(healthy, rolling.number("MEANWHILE-TOO"), 16)...)
		old.terminate()
		rolling.finish()

		rollback := round{d, "ROLLBACK"}
		rollback.leaveUnfinished(current)
		current.terminate()
		received := d.nav.Stats().Copies
		old = d.start(release)
		rollback.send(0, slices.Concat(invoices(healthy, rollback.number("MEANWHILE"), 16), rollback.reported())...)
		eventually(t, func() error {
			lag := 0
			for _, partition := range d.status(today).Input {
				lag += partition.Lag
			}
			if halted := len(unknownFormat.FindAllString(old.metrics(), -1)); halted < partitions || lag > 0 {
				return fmt.Errorf("%d of the queue's %d partitions have halted, and %d input records are unread", halted, partitions, lag)
			}
			return nil
		})
		old.terminate()
		if sent := d.nav.Stats().Copies - received; sent > 0 {
			t.Fatalf("the release has sent %d documents", sent)
		}
		d.start(today)
		rollback.finish()
	})
}

var unknownFormat = regexp.MustCompile(`(?m)^navstream_partition_halted\{.*unknown_format.*\} 1$`)

// awaitOwners waits until the running connectors own all partitions, and each of them some of the input and of the queue.
func (d *deployment) awaitOwners(asking build, running ...build) {
	want := map[string]bool{}
	for _, b := range running {
		want["input: "+b.name] = true
		want["queue: "+b.name] = true
	}
	eventually(d.t, func() error {
		got := map[string]bool{}
		note := func(topic, owner string) {
			clientID, _, _ := strings.Cut(owner, "@")
			got[topic+": "+clientID] = true
		}
		now := d.status(asking)
		for _, partition := range now.Input {
			note("input", partition.Owner)
		}
		for _, partition := range now.Queue {
			note("queue", partition.Owner)
		}
		if !maps.Equal(got, want) {
			return fmt.Errorf("the owners are %v, not %v", got, want)
		}
		return nil
	})
}
