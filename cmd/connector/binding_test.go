package main

import (
	"context"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"navstream/internal/config"
	"navstream/internal/service"
	"navstream/internal/testkit/kafkatest"
	"navstream/nav/navsim"
)

const anotherNAV = "belongs to another NAV"

// gateway returns a new URL for the rig's NAV.
func (d *desk) gateway() string {
	server := httptest.NewServer(d.Simulator)
	d.t.Cleanup(server.Close)
	return server.URL + navsim.BasePath
}

func TestGoingFromTestToProductionTakesNewTopics(t *testing.T) {
	d := newDesk(t, approving)
	onTest := d.Start()
	d.ends(append(numberedEvents(20), []byte("broken"))...)
	onTest.Stop()
	production := d.moveToAnotherNAV(approving)
	d.says(1, "run", anotherNAV, d.Config.NAV.URL, "topics and a group of its own")
	d.says(1, "check", "fail", anotherNAV)
	for _, line := range []string{"replay --partition all", "dlq redrive --all", "pause --taxpayer 12345676"} {
		d.says(1, line, anotherNAV)
	}
	d.run(0, "dlq list")

	topics := d.Config.Topics
	d.remake(append(d.resultTopics(), topics.Input[0], topics.Queue, topics.Journal)...)
	d.newGroup()
	d.Config.NAV.URL = d.settings.NAV.URL
	d.Start()
	d.ends(numberedEvents(20)...)
	d.want("the copies in production", len(production.Copies()), "20")
}

func TestAnInstanceOfAnotherNAVNeverGetsAPartition(t *testing.T) {
	d := newDesk(t, approving)
	connector := d.Start()
	d.awaitRest(connector, 0)
	staging := d.moveToAnotherNAV(approving)
	d.settings.Kafka.SessionTimeout = time.Second
	d.says(1, "run", "no transaction yet", "stop the connectors")
	d.ends(numberedEvents(10)...)
	d.says(1, "run", anotherNAV)
	d.want("the copies at the other NAV", len(staging.Copies()), "0")
	d.wantReceived("10 and []")
}

func TestAnotherNAVAtTheSameURLIsRefused(t *testing.T) {
	var behind atomic.Pointer[navsim.Simulator]
	behind.Store(navsim.New(approving))
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { behind.Load().ServeHTTP(w, r) }))
	t.Cleanup(server.Close)
	d := newDesk(t, approving, func(c *config.Config) { c.NAV.URL = server.URL + navsim.BasePath })
	connector := d.Start()
	d.ends(plainEvent("A"))
	connector.Stop()
	behind.Store(navsim.New(approving))
	d.says(1, "run", anotherNAV)
}

func TestANewURLForTheSameNAVIsFine(t *testing.T) {
	d := newDesk(t, approving)
	direct := d.Start()
	d.ends(plainEvent("A"))
	gateway := d.gateway()
	throughGateway := func(c *config.Config) { c.NAV.URL = gateway }
	d.settings.NAV.URL = gateway
	d.says(0, "check", "knows the journal's transaction")

	if err := d.Simulator.SetOutage(navsim.Down); err != nil {
		t.Fatal(err)
	}
	second := d.Start(throughGateway)
	d.awaitProblem(second, "does not show yet whether")
	// The outage does not stop an instance of the URL that the journal knows.
	direct.Stop()
	direct = d.Start()
	kafkatest.Eventually(t, "it is ready", func() bool { return direct.Ready() == nil })
	if err := d.Simulator.SetOutage(navsim.NoOutage); err != nil {
		t.Fatal(err)
	}
	d.awaitRest(second, 0)
	d.sends("DUPLICATE", plainEvent("A"))
	d.ends(numberedEvents(10)...)
	d.wantReceived("10 and [A]")
}

func TestAMistypedURLCanBeMendedWhileNothingIsReported(t *testing.T) {
	d := newDesk(t, approving)
	mistyped := d.Start(func(c *config.Config) { c.NAV.URL = "http://" + kafkatest.Refusing(t) + navsim.BasePath })
	d.awaitRest(mistyped, 0)
	d.Send(plainEvent("A"))
	mistyped.Stop()
	d.Start()
	d.Await(1)
	d.wantReceived("0 and [A]")
}

func TestOfTwoURLsThatStartTogetherOnlyOneNAVGetsInvoices(t *testing.T) {
	d := newDesk(t, approving)
	other := d.moveToAnotherNAV(approving)
	ctx, stop := context.WithCancel(kafkatest.Context(t))
	defer stop()
	ended := make(chan error, 2)
	for _, url := range []string{d.Config.NAV.URL, d.settings.NAV.URL} {
		cfg := *d.Config
		cfg.NAV.URL = url
		instance, err := service.New(&cfg, slog.New(slog.DiscardHandler))
		if err != nil {
			t.Fatal(err)
		}
		go func() { ended <- instance.Run(ctx) }()
	}
	d.ends(numberedEvents(30)...)
	if err := <-ended; err == nil || !strings.Contains(err.Error(), anotherNAV) {
		t.Errorf("the first instance to end said: %v", err)
	}
	stop()
	if err := <-ended; err != nil {
		t.Error(err)
	}
	if here, there := len(d.Simulator.Copies()), len(other.Copies()); here*there != 0 || here+there != 30 {
		t.Errorf("one NAV has %d invoices, and the other %d", here, there)
	}
}
