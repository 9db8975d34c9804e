package service_test

import (
	"encoding/binary"
	"encoding/pem"
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/hamba/avro/v2"
	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/sr"
	"github.com/twmb/franz-go/pkg/sr/srfake"

	"navstream/internal/clients"
	"navstream/internal/commands/feed"
	"navstream/internal/config"
	"navstream/internal/testkit/kafkatest"
	"navstream/internal/testkit/rig"
	"navstream/nav/navsim"
	"navstream/schemas"
)

// These are the ACLs of docs/deployment.md.
func TestTheDocumentedACLsAreEnough(t *testing.T) {
	t.Parallel()
	brokers := os.Getenv("KAFKA_SASL_BROKERS")
	if brokers == "" {
		t.Skip("KAFKA_SASL_BROKERS is not set: run make test-kafka")
	}
	r := rig.New(t, careless)
	a, user, topics := admin(t, r), kafkatest.Name(t, "connector"), r.Config.Topics
	altered, err := a.AlterUserSCRAMs(t.Context(), nil, []kadm.UpsertSCRAM{{User: user, Mechanism: kadm.ScramSha512, Iterations: 4096, Password: "secret"}})
	must(t, errors.Join(err, altered.Error()))
	literal := kadm.ACLPatternLiteral
	for _, acl := range []*kadm.ACLBuilder{
		kadm.NewACLs().Topics(topics.Input...).Operations(kadm.OpRead, kadm.OpDescribeConfigs).ResourcePatternType(literal),
		kadm.NewACLs().Topics(topics.Queue, topics.Journal, topics.Reported).Operations(kadm.OpRead, kadm.OpWrite, kadm.OpDescribeConfigs).ResourcePatternType(literal),
		kadm.NewACLs().Topics(topics.Submitted, topics.Status, topics.Validation, topics.DLQ, topics.Archive).
			Operations(kadm.OpWrite, kadm.OpDescribeConfigs).ResourcePatternType(literal),
		kadm.NewACLs().Groups(r.Config.Kafka.Group).Operations(kadm.OpRead).ResourcePatternType(literal),
		kadm.NewACLs().TransactionalIDs("navstream.").Operations(kadm.OpWrite).ResourcePatternType(kadm.ACLPatternPrefixed),
	} {
		created, err := a.CreateACLs(t.Context(), acl.Allow("User:"+user).AllowHosts("*"))
		must(t, err)
		for _, result := range created {
			must(t, result.Err)
		}
	}
	r.Config.Kafka.Brokers = strings.Split(brokers, ",")
	r.Config.Kafka.TLS = config.TLS{Enabled: true, CAFile: os.Getenv("KAFKA_CA_FILE")}
	r.Config.Kafka.SASL = config.SASL{Mechanism: "scram-sha-512", Username: user, Password: config.SecretValue("secret")}
	secured, err := clients.Kafka(r.Config)
	must(t, err)
	defer secured.Close()
	kafkatest.Eventually(t, "the last permission has reached the brokers", func() bool {
		_, err := feed.NewSender(t.Context(), secured, r.Config, topics.Queue)
		return err == nil
	})
	connector := r.Start()
	r.Send(invoice("A"), correction("M", "A"), []byte("broken"))
	expect(t, r, tally{"DONE": 2, "REJECTED": 1})
	awaitReady(t, connector)

	// Only a recovery needs more.
	connector.Stop()
	kafkatest.DeleteTopic(t, r.Brokers, topics.Journal)
	kafkatest.CreateTopic(t, r.Brokers, topics.Journal, rig.Partitions, "cleanup.policy=compact")
	r.Send(invoice("B"))
	awaitProblem(t, r.Start(func(c *config.Config) { c.Recovery.RebuildJournal = true }), "Read on")
	_, err = a.CreateACLs(t.Context(), kadm.NewACLs().Topics(topics.Status, topics.DLQ).Operations(kadm.OpRead).ResourcePatternType(literal).Allow("User:"+user).AllowHosts("*"))
	must(t, err)
	find(t, r.Await(4), "B", "DONE")
}

func TestNAVIsReachedThroughAProxyAndTrustedByAnExtraCA(t *testing.T) {
	t.Parallel()
	r := rig.New(t, careless)
	secure := httptest.NewTLSServer(r.Simulator)
	t.Cleanup(secure.Close)
	var tunnels atomic.Int32
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		server, err := net.Dial("tcp", secure.Listener.Addr().String())
		if err != nil {
			w.WriteHeader(http.StatusBadGateway)
			return
		}
		defer server.Close()
		client, _, _ := http.NewResponseController(w).Hijack()
		defer client.Close()
		tunnels.Add(1)
		_, _ = io.WriteString(client, "HTTP/1.1 200 OK\r\n\r\n")
		go func() { _, _ = io.Copy(server, client) }()
		_, _ = io.Copy(client, server)
	}))
	t.Cleanup(proxy.Close)
	ca := filepath.Join(t.TempDir(), "ca.pem")
	must(t, os.WriteFile(ca, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: secure.Certificate().Raw}), 0o600))
	r.Start(func(c *config.Config) {
		c.NAV.URL, c.NAV.Proxy, c.NAV.CAFile = secure.URL+navsim.BasePath, proxy.URL, ca
	})
	r.Send(invoice("A"))
	expect(t, r, tally{"DONE": 1})
	if tunnels.Load() == 0 {
		t.Error("the proxy was not used")
	}
}

func TestARegistryOutagePausesAndAnUnknownSchemaIsADeadLetter(t *testing.T) {
	t.Parallel()
	registry := srfake.New()
	t.Cleanup(registry.Close)
	target, err := url.Parse(registry.URL())
	must(t, err)
	var up atomic.Bool
	front := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if up.Load() {
			httputil.NewSingleHostReverseProxy(target).ServeHTTP(w, r)
		} else {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
	}))
	t.Cleanup(front.Close)
	r := rig.New(t, careless, func(c *config.Config) {
		c.Output.Format, c.Registry = "avro", config.Registry{URL: front.URL, Register: true}
	})
	direct := schemas.NewRegistry(schemas.RegistryConfig{URL: registry.URL(), Register: true})
	framed, err := feed.ToAvro(t.Context(), direct, r.Config.Topics.Input[0])(invoice("AVRO"))
	must(t, err)
	r.Send(framed, append([]byte{0, 0, 0, 99, 99}, framed[5:]...), invoice("JSON"))
	awaitProblem(t, r.Start(), "503")
	if letters := r.Read(r.Config.Topics.DLQ); len(letters) > 0 {
		t.Fatal("the outage made a dead letter")
	}
	up.Store(true)
	kafkatest.Eventually(t, "three records have ended", func() bool { return len(r.Read(r.Config.Topics.Validation)) == 3 })

	peer, err := sr.NewClient(sr.URLs(registry.URL()))
	must(t, err)
	got := tally{}
	for _, record := range r.Read(r.Config.Topics.Validation) {
		registered, err := peer.SchemaByID(t.Context(), int(binary.BigEndian.Uint32(record.Value[1:])))
		must(t, err)
		schema, err := avro.ParseWithCache(registered.Schema, "", &avro.SchemaCache{})
		must(t, err)
		var event struct {
			Status string `avro:"status"`
		}
		must(t, avro.Unmarshal(schema, record.Value[5:], &event))
		got[event.Status]++
	}
	if got["DONE"] != 2 || got["REJECTED"] != 1 || len(r.Read(r.Config.Topics.DLQ)) != 1 {
		t.Errorf("the records ended %v", got)
	}
}
