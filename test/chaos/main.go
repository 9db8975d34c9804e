// Command chaos runs three connector processes against three Apache Kafka
// brokers and a faulty NAV simulator, attacks all of them while invoices flow,
// and audits the result. It needs Java and Maven, and uses loopback only.
//
//	go run ./test/chaos           the full run
//	go run ./test/chaos --short   the one for CI
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"os/signal"
	"syscall"
	"time"
)

type options struct {
	seed                    uint64
	invoices, faults, kills int
	duration, patience      time.Duration
	intensity               float64
	connector, disaster     string
	keep, lasting           bool
}

// shortRun has the defaults that --short changes.
var shortRun = map[string]string{"invoices": "3000", "faults": "14", "kills": "3", "duration": "40s"}

func parseOptions() (o options, err error) {
	short := flag.Bool("short", false, "default to a run of three or four minutes")
	flag.Uint64Var(&o.seed, "seed", 0, "fixes the input and the plan of faults, though not their timing (default: random)")
	flag.IntVar(&o.invoices, "invoices", 100_000, "different valid documents to send")
	flag.IntVar(&o.faults, "faults", 130, "faults to inject, besides the simulator's own")
	flag.IntVar(&o.kills, "kills", 32, "how many of the faults are a SIGKILL of a connector")
	flag.DurationVar(&o.duration, "duration", 8*time.Minute, "time over which input and faults are spread; it stretches if the faults need longer")
	flag.DurationVar(&o.patience, "patience", 4*time.Minute, "how long to wait for the next record to end after the last fault, and for the evidence")
	flag.Float64Var(&o.intensity, "nav-faults", 1, "intensity of the simulator's own faults; 1 spoils about 6% of submissions")
	flag.BoolVar(&o.lasting, "lasting-faults", true, "also play faults that never end")
	flag.StringVar(&o.connector, "connector", "", "a connector binary to test (default: build this checkout's)")
	flag.StringVar(&o.disaster, "disaster", "", fmt.Sprint("lose topics halfway through, and recover: one of ", disasterNames()))
	flag.BoolVar(&o.keep, "keep", false, "keep the logs of a clean run too")
	flag.Parse()
	if *short {
		given := map[string]bool{}
		flag.Visit(func(f *flag.Flag) { given[f.Name] = true })
		for name, value := range shortRun {
			if !given[name] {
				err = errors.Join(err, flag.Set(name, value))
			}
		}
	}
	if o.seed == 0 {
		o.seed = 1 + rand.Uint64N(1e9)
	}
	switch {
	case flag.NArg() > 0:
		err = fmt.Errorf("unexpected argument %q", flag.Arg(0))
	case o.invoices < 1 || o.duration <= 0 || o.patience <= 0 || !(o.intensity >= 0):
		err = errors.New("--invoices, --duration and --patience must be positive, and --nav-faults not negative")
	case o.disaster != "" && disasters[o.disaster].lost == nil:
		err = fmt.Errorf("--disaster must be one of %v", disasterNames())
	case o.kills < 0 || o.kills > o.faults:
		err = errors.New("--kills must be between 0 and --faults")
	}
	return o, err
}

func main() {
	log.SetFlags(log.Ltime | log.Lmicroseconds)
	o, err := parseOptions()
	if err != nil {
		fmt.Fprintln(os.Stderr, "chaos:", err)
		os.Exit(2)
	}
	// Dying of a closed output would leave the brokers running.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	dir, err := os.MkdirTemp("", "navstream-chaos-")
	if err != nil {
		log.Fatal(err)
	}
	log.Printf("seed %d, logs in %s", o.seed, dir)
	if err := run(ctx, o, dir); err != nil {
		fmt.Printf("FAILED with seed %d: %v\nThe logs are in %s\n", o.seed, err, dir)
		os.Exit(1)
	}
	fmt.Println("PASSED")
	if !o.keep {
		_ = os.RemoveAll(dir)
	}
}
