package service_test

import (
	"cmp"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"

	"navstream/internal/config"
	"navstream/internal/testkit/kafkatest"
	"navstream/internal/testkit/rig"
)

// TEST_BACKLOG raises the number of invoices, as for the figure in docs/deployment.md.
func TestABacklogEndsDoneUnderAQuotaWithExpiringSessionsAndTokens(t *testing.T) {
	t.Parallel()
	brokers := os.Getenv("KAFKA_SASL_BROKERS")
	if brokers == "" {
		t.Skip("KAFKA_SASL_BROKERS is not set: run make test-kafka")
	}
	backlog, err := strconv.Atoi(cmp.Or(os.Getenv("TEST_BACKLOG"), "4000"))
	must(t, err)
	defaults := config.Default()
	r := rig.New(t, careless, func(c *config.Config) {
		c.Topics.Partitions, c.NAV.SettleTime = defaults.Topics.Partitions, defaults.NAV.SettleTime
	})
	r.Send(invoices(0, "A", backlog)...)
	client := kafkatest.Name(t, "throttled")
	altered, err := admin(t, r).AlterClientQuotas(t.Context(), []kadm.AlterClientQuotaEntry{{
		Entity: kadm.ClientQuotaEntity{{Type: "client-id", Name: &client}},
		Ops:    []kadm.AlterClientQuotaOp{{Key: "producer_byte_rate", Value: 100 << 10}},
	}})
	must(t, err)
	must(t, altered[0].Err)
	tokenURL, issued := kafkatest.TokenEndpoint(t, "admin", "secret", 8*time.Second)

	began := time.Now()
	connector := r.Start(func(c *config.Config) {
		c.Kafka.Brokers, c.Kafka.ClientID = strings.Split(brokers, ","), client
		c.Kafka.TLS = config.TLS{Enabled: true, CAFile: os.Getenv("KAFKA_CA_FILE")}
		c.Kafka.SASL = config.SASL{
			Mechanism: "oauthbearer", Extensions: config.Pairs{"logicalCluster": "lkc-1"},
			OAuth: config.OAuth{TokenURL: tokenURL, ClientID: "navstream", ClientSecret: config.SecretValue("secret")},
		}
	})
	value := func(series string) int {
		found := regexp.MustCompile(`\nnavstream_` + regexp.QuoteMeta(series) + ` (\d+)\n`).FindStringSubmatch(get(connector, "/metrics"))
		if found == nil {
			t.Fatalf("/metrics lacks %s", series)
		}
		n, _ := strconv.Atoi(found[1])
		return n
	}
	for done := 0; done < backlog; time.Sleep(time.Second) {
		before := done
		kafkatest.Eventually(t, "more invoices are done", func() bool {
			done = value(`invoices_finished_total{status="DONE"}`)
			return done > before
		})
	}
	t.Logf("%d invoices took %s and %d tokens", backlog, time.Since(began).Round(time.Second), issued.Load())
	expect(t, r, tally{"DONE": backlog})
	kafkatest.Eventually(t, "the first token has expired", func() bool { return issued.Load() >= 3 })
	for _, series := range []string{
		`commits_total{result="failed",stage="intake"}`, `commits_total{result="failed",stage="reporter"}`, "unknown_outcomes_total",
	} {
		if n := value(series); n > 0 {
			t.Errorf("%s is %d", series, n)
		}
	}
}

func TestANewOwnerReadsNothingUntilItsOffsetIsStable(t *testing.T) {
	t.Parallel()
	fake := kafkatest.Fake(t)
	r := rig.On(t, fake.ListenAddrs(), careless, func(c *config.Config) { c.Topics.Partitions = 1 })
	r.Send(invoice("A"))
	pending := fake.Fault(kfake.Fault{
		Keys: []kmsg.Key{kmsg.OffsetFetch}, Topic: r.Config.Topics.Input[0], Err: kerr.UnstableOffsetCommit, Count: -1,
		When: func(request kmsg.Request) bool { return request.(*kmsg.OffsetFetchRequest).RequireStable },
	})
	r.Start()
	must(t, pending.Wait(kafkatest.Context(t), 15))
	if len(r.Read(r.Config.Topics.Queue)) > 0 {
		t.Fatal("intake went on from an offset that was not stable")
	}
	pending.Remove()
	expect(t, r, tally{"DONE": 1})
}

func TestRecordsThatNameNoInvoiceHaveKeysThatCompactedTopicsKeepApart(t *testing.T) {
	t.Parallel()
	r := rig.New(t, careless, func(c *config.Config) {
		compacted := config.Pairs{"cleanup.policy": "compact"}
		c.Topics.Settings = config.TopicSettings{Status: compacted, Validation: compacted, DLQ: compacted}
	})
	r.Start()
	r.Send([]byte("broken"), []byte("broken"), invoice("A"))
	expect(t, r, tally{"DONE": 1, "REJECTED": 2})
	topics := r.Config.Topics
	for topic, want := range map[string]int{topics.Status: 3, topics.Validation: 3, topics.DLQ: 2} {
		keys := tally{}
		for _, record := range r.Read(topic) {
			keys[string(record.Key)]++
		}
		if len(keys) != want || keys[topics.Input[0]+":1:0"] != 1 {
			t.Errorf("%s has the keys %v", topic, keys)
		}
	}
}
