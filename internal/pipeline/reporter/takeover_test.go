package reporter

import (
	"testing"
	"time"

	"navstream/internal/pipeline/reporter/port"
)

func TestTakeoversDoNotGetDearerWithABacklog(t *testing.T) {
	onSite(t, 1, func(s *site) {
		s.cfg.NAV.RequestsPerSecond, s.cfg.Reporter.MemoryBytes = 1, 6<<20
		s.restart(1, modelTaxpayers)
		s.produceAll(20_000, s.renumbered)
		written := 0
		s.failCommit = func(c *port.Change) bool {
			written += len(c.Writes)
			return false
		}
		open := func() (count int) {
			for _, p := range s.instances[0].machine.partitions {
				count += len(p.open)
			}
			return count
		}
		s.runFor(10 * time.Second)
		first := open()
		for range 6 {
			written = 0
			s.restart(1, modelTaxpayers)
			s.runFor(3 * time.Second)
		}
		if t.Logf("%d were open at first and %d in the end, and the last takeover wrote %d records", first, open(), written); open() > 2*first || written > first {
			t.Fail()
		}
	})
}
