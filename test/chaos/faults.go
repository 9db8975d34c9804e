package main

import (
	"context"
	"math/rand/v2"
	"strconv"
	"strings"
	"syscall"
	"time"

	"navstream/nav/navsim"
)

// moment says when a process is struck: anytime, or with a request of that kind under way.
type moment struct {
	kind string
	// delivered is whether the request takes effect.
	delivered bool
}

var anytime = moment{}

func killFaults() []fault {
	stored := fault{"SIGKILL with a manageInvoice stored and unanswered", kill(moment{"manageInvoice", true})}
	return []fault{
		stored,
		{"SIGKILL with an EndTxn unanswered", kill(moment{"EndTxn", true})},
		{"SIGKILL with a manageInvoice that never arrives", kill(moment{"manageInvoice", false})},
		{"SIGKILL at any moment", kill(anytime)},
		stored,
		{"SIGKILL with an EndTxn that never arrives", kill(moment{"EndTxn", false})},
	}
}

func stopFaults() []fault {
	return []fault{
		{"SIGSTOP as a transaction begins", freeze(moment{"AddPartitionsToTxn", true})},
		{"SIGSTOP with a manageInvoice unanswered", freeze(moment{"manageInvoice", true})},
		{"SIGSTOP just before an EndTxn", freeze(moment{"TxnOffsetCommit", true})},
		{"SIGSTOP with a tokenExchange unanswered", freeze(moment{"tokenExchange", true})},
		{"SIGSTOP at any moment", freeze(anytime)},
		{"SIGTERM", terminate},
	}
}

func brokerFaults() []fault {
	return []fault{{"broker killed", alone(killBroker)}, {"all leaders moved", alone(moveLeaders)}, {"broker frozen", alone(freezeBroker)}}
}

// alone strikes when every replica is in sync, and nothing else troubles the brokers.
func alone(do strike) strike {
	return func(ctx context.Context, w *world, random *rand.Rand) (string, error) {
		w.brokerTrouble.Lock()
		defer w.brokerTrouble.Unlock()
		if _, err := w.brokers.awaitInSync(ctx); err != nil {
			return "", err
		}
		return do(ctx, w, random)
	}
}

func requestFaults() []fault {
	late := fault{"EndTxn of intake delivered inside its next transaction", lateEndTxn("invoice.issued")}
	unanswered := fault{"EndTxn answer dropped", drop("EndTxn", true)}
	return []fault{
		// A rebalance between the two transactions makes a late EndTxn harmless, so even a short run has several.
		late, unanswered, late,
		{"EndTxn dropped", drop("EndTxn", false)},
		{"EndTxn of the reporter delivered inside its next transaction", lateEndTxn("invoice.journal")},
		{"Produce delivered after its connection broke", deliverLate("Produce")},
		{"TxnOffsetCommit answer dropped", drop("TxnOffsetCommit", true)},
		{"EndTxn answer delayed", delayAnswer("EndTxn")},
		{"NAV down", navOutage},
		{"Produce answer dropped", drop("Produce", true)},
		{"TxnOffsetCommit delivered after its connection broke", deliverLate("TxnOffsetCommit")},
		{"AddPartitionsToTxn delivered after its connection broke", deliverLate("AddPartitionsToTxn")},
		unanswered,
		{"Produce answer delayed", delayAnswer("Produce")},
		{"Fetch answer delayed", delayAnswer("Fetch")},
		{"Heartbeat answer dropped", drop("Heartbeat", true)},
	}
}

// seize stops a process at the moment, with do. It returns nil if the moment did not come.
func (m moment) seize(ctx context.Context, w *world, random *rand.Rand, do func(*connector)) *connector {
	if m == anytime {
		victim := w.connectors[random.IntN(len(w.connectors))]
		do(victim)
		return victim
	}
	c := w.traps.await(ctx, ofKind(m.kind))
	if c == nil {
		return nil
	}
	do(c.from)
	if m.delivered {
		c.pass()
	} else {
		c.release(false)
	}
	return c.from
}

func kill(m moment) strike {
	return func(ctx context.Context, w *world, random *rand.Rand) (string, error) {
		victim := m.seize(ctx, w, random, (*connector).kill)
		if victim == nil {
			return "", nil
		}
		// It may be back before its session has expired, or after.
		pause(ctx, between(random, 0, sessionTimeout*3/2))
		return victim.name, victim.start()
	}
}

// freeze outlasts the session, so the process wakes up as a former owner that does not know it.
func freeze(m moment) strike {
	return func(ctx context.Context, w *world, random *rand.Rand) (string, error) {
		victim := m.seize(ctx, w, random, func(c *connector) { c.signal(syscall.SIGSTOP) })
		if victim == nil {
			return "", nil
		}
		pause(ctx, between(random, sessionTimeout*3/2, longestFreeze))
		victim.signal(syscall.SIGCONT)
		// Time to do harm, and no second freeze on top of the first.
		pause(ctx, time.Second)
		return victim.name, nil
	}
}

func terminate(ctx context.Context, w *world, random *rand.Rand) (string, error) {
	// A heartbeat shows a process that is far enough to handle the signal.
	c := w.traps.await(ctx, ofKind("Heartbeat"))
	if c == nil {
		return "", nil
	}
	c.pass()
	c.from.terminate()
	pause(ctx, between(random, 0, time.Second))
	return c.from.name, c.from.start()
}

// onRequest makes a fault of what act does with the next request of a kind. It returns whether the answer goes back.
func onRequest(kind string, act func(context.Context, *world, *rand.Rand, *catch) bool) strike {
	return func(ctx context.Context, w *world, random *rand.Rand) (string, error) {
		c := w.traps.await(ctx, ofKind(kind))
		if c == nil {
			return "", nil
		}
		c.release(act(ctx, w, random, c))
		return c.from.name, nil
	}
}

func drop(kind string, delivered bool) strike {
	return onRequest(kind, func(_ context.Context, _ *world, _ *rand.Rand, c *catch) bool {
		if delivered {
			c.deliver()
		}
		return false
	})
}

// delayAnswer delays an answer by less than the connector's patience, or by more.
func delayAnswer(kind string) strike {
	return onRequest(kind, func(ctx context.Context, _ *world, random *rand.Rand, c *catch) bool {
		c.deliver()
		pause(ctx, between(random, 2*time.Second, 13*time.Second))
		return true
	})
}

func deliverLate(kind string) strike {
	return onRequest(kind, func(ctx context.Context, _ *world, random *rand.Rand, c *catch) bool {
		c.hangUp()
		pause(ctx, between(random, 100*time.Millisecond, 3*time.Second))
		c.deliver()
		return false
	})
}

// lateEndTxn delays a commit until a later transaction of the same id has its
// records written but not its offset, and then breaks that one off. Had the
// producer kept its epoch, Kafka would commit the half. The topic is a part of the id.
func lateEndTxn(topic string) strike {
	return func(ctx context.Context, w *world, _ *rand.Rand) (string, error) {
		end := w.traps.await(ctx, func(c *catch) bool { return c.kind == "EndTxn" && strings.Contains(c.transactionalID, topic) })
		if end == nil {
			return "", nil
		}
		defer end.release(false)
		end.hangUp()
		next := w.traps.await(ctx, func(c *catch) bool { return c.kind == "AddOffsetsToTxn" && c.transactionalID == end.transactionalID })
		if next == nil {
			return "", nil
		}
		// The records travel beside this request.
		pause(ctx, 300*time.Millisecond)
		end.deliver()
		next.release(false)
		return end.from.name + " as " + end.transactionalID, nil
	}
}

func navOutage(ctx context.Context, w *world, random *rand.Rand) (string, error) {
	outage := []navsim.Outage{navsim.Down, navsim.Maintenance, navsim.NoTokens}[random.IntN(3)]
	if err := w.box.Simulator.SetOutage(outage); err != nil {
		return "", err
	}
	pause(ctx, between(random, 2*time.Second, 6*time.Second))
	return string(outage), w.box.Simulator.SetOutage(navsim.NoOutage)
}

func killBroker(ctx context.Context, w *world, random *rand.Rand) (string, error) {
	broker := strconv.Itoa(1 + random.IntN(brokerCount))
	if _, err := w.brokers.control(ctx, "kill", broker); err != nil {
		return "", err
	}
	pause(ctx, between(random, 0, 5*time.Second))
	_, err := w.brokers.control(ctx, "restart", broker)
	return "broker " + broker, err
}

// freezeBroker outlasts the broker's own session, so it wakes up believing that it still leads.
func freezeBroker(ctx context.Context, w *world, random *rand.Rand) (string, error) {
	broker := 1 + random.IntN(brokerCount)
	if err := w.brokers.signal(broker, syscall.SIGSTOP); err != nil {
		return "", err
	}
	pause(ctx, between(random, 7*time.Second, 12*time.Second))
	return "broker " + strconv.Itoa(broker), w.brokers.signal(broker, syscall.SIGCONT)
}

func moveLeaders(ctx context.Context, w *world, random *rand.Rand) (string, error) {
	return "every partition", w.brokers.moveLeaders(ctx, random.IntN)
}
