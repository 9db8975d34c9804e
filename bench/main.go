// Command bench measures the connector against the two limits that it cannot
// beat: the CPU that NAV's signature takes, and NAV's rate and latency.
//
// It needs Apache Kafka in KAFKA_BROKERS and the connector's binary: see make bench.
package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"time"

	"navstream/internal/service"
)

// bench is one run of the measurements.
type bench struct {
	ctx      context.Context
	binary   string
	brokers  []string
	profiles string
	// scale shrinks every count, to try the harness out.
	scale  float64
	missed int
}

type measure struct {
	name string
	run  func(*bench)
}

var measures = []measure{
	{"pipeline", (*bench).pipeline},
	{"lines", (*bench).lines},
	{"process", (*bench).process},
	{"mapping", (*bench).mapped},
	{"limited", (*bench).limited},
	{"unlimited", (*bench).unlimited},
	{"latency", (*bench).latency},
	{"idle", (*bench).idle},
	{"growth", (*bench).growth},
	{"instances", (*bench).instances},
	{"takeover", (*bench).takeover},
	{"memory", (*bench).memory},
	{"recovery", (*bench).recovery},
	{"history", (*bench).history},
	{"report", (*bench).reportMemory},
	{"repair", (*bench).repair},
	{"audit", (*bench).audit},
	{"inbound", (*bench).inbound},
}

func main() {
	b := &bench{brokers: strings.Split(os.Getenv("KAFKA_BROKERS"), ",")}
	flag.StringVar(&b.binary, "connector", "bin/connector", "the connector's binary")
	flag.StringVar(&b.profiles, "profiles", "", "a folder for CPU profiles of the connector")
	flag.Float64Var(&b.scale, "scale", 1, "multiplies every count; the targets hold at 1")
	flag.Parse()
	for _, name := range flag.Args() {
		if !slices.ContainsFunc(measures, func(m measure) bool { return m.name == name }) {
			fmt.Fprintf(os.Stderr, "bench: there is no measure %q\n", name)
			os.Exit(2)
		}
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	b.ctx = ctx
	// What is measured inside this process gets the connector's garbage collector.
	service.PaceCollector(ctx)
	err := b.run(flag.Args())
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

// failure carries an error out of a measure, through its deferred clean-ups.
type failure struct{ error }

func check(err error) {
	if err != nil {
		panic(failure{err})
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func (b *bench) run(only []string) (err error) {
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case failure:
			err = cause.error
		default:
			panic(cause)
		}
	}()
	for _, m := range measures {
		if len(only) == 0 || slices.Contains(only, m.name) {
			m.run(b)
		}
	}
	fmt.Printf("\nTargets missed: %d\n", b.missed)
	return nil
}

func (b *bench) count(n int) int { return max(int(float64(n)*b.scale), 1) }

// report prints a figure beside its target.
func (b *bench) report(what, target string, met bool, format string, args ...any) {
	verdict := "met"
	if !met {
		verdict = "MISSED"
		b.missed++
	}
	fmt.Printf("%-34s %s  [%s: %s]\n", what, fmt.Sprintf(format, args...), target, verdict)
}

func note(what, format string, args ...any) {
	fmt.Printf("%-34s %s\n", what, fmt.Sprintf(format, args...))
}

func micros(d time.Duration) float64 { return float64(d) / float64(time.Microsecond) }

func ratio(a, b time.Duration) float64 { return float64(a) / float64(b) }
