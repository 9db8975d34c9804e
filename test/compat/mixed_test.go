//go:build compat

package compat

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
)

// At each step an instance joins or leaves, and partitions move with unfinished
// invoices in them. So each binary finishes what the other began, and the
// release reads what today's binary has written, as it must after a rollback.
func TestAReleaseAndTodaysBinaryRunTogether(t *testing.T) {
	eachRelease(t, func(t *testing.T, release build) {
		d := deploy(t, release)
		running := map[build]*process{release: d.start(release)}
		for i, step := range []build{today, release, release, today} {
			r := round{d, fmt.Sprint("STEP", i)}
			r.leaveUnfinished(slices.Collect(maps.Values(running))...)
			if connector := running[step]; connector != nil {
				connector.terminate()
				delete(running, step)
			} else {
				running[step] = d.start(step)
			}
			d.awaitOwners(release, running)
			r.finish()
		}
	})
}

// awaitOwners waits until the running connectors own all partitions, and each of them some of the input and of the queue.
func (d *deployment) awaitOwners(asking build, running map[build]*process) {
	want := map[string]bool{}
	for b := range running {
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
	for _, connector := range running {
		connector.awaitReady()
	}
}
