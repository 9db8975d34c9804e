package navsim

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"navstream/nav/invoice"
)

// newControls routes /sim/.
func (s *Simulator) newControls() *http.ServeMux {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /sim/copies", func(w http.ResponseWriter, _ *http.Request) { writeList(w, s.Copies()) })
	mux.HandleFunc("GET /sim/annulments", func(w http.ResponseWriter, _ *http.Request) { writeList(w, s.Annulments()) })
	mux.HandleFunc("GET /sim/stats", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(s.Stats()) // fails only if the caller has left
	})
	// A web page open in a developer's browser must not steer the simulator.
	protection := http.NewCrossOriginProtection()
	change := func(pattern string, apply func(*http.Request) error) {
		mux.Handle(pattern, protection.Handler(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			r.Body = http.MaxBytesReader(w, r.Body, 1<<20)
			if err := apply(r); err != nil {
				http.Error(w, err.Error(), http.StatusBadRequest)
				return
			}
			w.WriteHeader(http.StatusNoContent)
		})))
	}
	change("POST /sim/faults", s.scriptFromBody)
	change("DELETE /sim/faults", func(*http.Request) error {
		s.ClearFaults()
		return nil
	})
	change("POST /sim/outage/{outage}", func(r *http.Request) error { return s.SetOutage(Outage(r.PathValue("outage"))) })
	change("DELETE /sim/outage", func(*http.Request) error { return s.SetOutage(NoOutage) })
	change("POST /sim/annulments/{id}/{decision}", func(r *http.Request) error {
		return s.Decide(r.PathValue("id"), Decision(r.PathValue("decision")))
	})
	change("POST /sim/annulments/{decision}", func(r *http.Request) error {
		_, err := s.DecideAll(Decision(r.PathValue("decision")))
		return err
	})
	change("POST /sim/traffic", s.trafficFromForm)
	change("POST /sim/invoices", s.invoicesFromForm)
	change("POST /sim/portal/annul", func(r *http.Request) error {
		return s.annulOnPortal(r.FormValue("taxpayer"), r.FormValue("number"), r.FormValue("listed") == "true")
	})
	return mux
}

func (s *Simulator) trafficFromForm(r *http.Request) error {
	var t Traffic
	err := readForm(r, formFields{
		"taxpayer": asText(&t.Taxpayer), "login": asText(&t.Login), "over": parsed(&t.Over, time.ParseDuration),
		"count": parsed(&t.Count, strconv.Atoi), "unreadable": parsed(&t.Unreadable, strconv.Atoi),
	})
	if err != nil {
		return err
	}
	return s.AddTraffic(t)
}

func (s *Simulator) invoicesFromForm(r *http.Request) error {
	var i Invoices
	err := readForm(r, formFields{
		"supplier": asText(&i.Supplier), "member": asText(&i.Member), "customer": asText(&i.Customer), "prefix": asText(&i.Prefix), "source": asText(&i.Source),
		"count": parsed(&i.Count, strconv.Atoi), "issued": parsed(&i.Issued, invoice.ParseDate), "over": parsed(&i.Over, time.ParseDuration),
		"ago": parsed(&i.Ago, time.ParseDuration), "gzip": parsed(&i.Gzip, strconv.ParseBool), "old": parsed(&i.Old, strconv.ParseBool),
	})
	if err != nil {
		return err
	}
	return s.AddInvoices(i)
}

// formFields has, by name, what takes in a field's value.
type formFields map[string]func(string) error

func parsed[T any](field *T, parse func(string) (T, error)) func(string) error {
	return func(value string) (err error) {
		*field, err = parse(value)
		return err
	}
}

func asText(field *string) func(string) error {
	return parsed(field, func(value string) (string, error) { return value, nil })
}

func readForm(r *http.Request, fields formFields) error {
	if err := r.ParseForm(); err != nil {
		return err
	}
	for name := range r.Form {
		if fields[name] == nil {
			return fmt.Errorf("unknown field %q; there are %s", name, strings.Join(slices.Sorted(maps.Keys(fields)), ", "))
		}
		if fields[name](r.Form.Get(name)) != nil {
			return fmt.Errorf("%s cannot be %q", name, r.Form.Get(name))
		}
	}
	return nil
}

func (s *Simulator) scriptFromBody(r *http.Request) error {
	body, err := io.ReadAll(r.Body)
	if err != nil {
		return err
	}
	var faults []Fault
	for line := range strings.Lines(string(body)) {
		line = strings.TrimSpace(line)
		if line == "" {
			continue
		}
		fault, err := ParseFault(line)
		if err != nil {
			return err
		}
		faults = append(faults, fault)
	}
	if len(faults) == 0 {
		return errors.New("the body must hold faults, one a line")
	}
	return s.Script(faults...)
}

// writeList writes a JSON array item by item, so that a million need no buffer.
func writeList[T Copy | Annulment](w http.ResponseWriter, items []T) {
	w.Header().Set("Content-Type", "application/json")
	out := bufio.NewWriter(w)
	encoder := json.NewEncoder(out)
	_ = out.WriteByte('[') // out keeps its first error, which only means that the caller has left
	for i := range items {
		if i > 0 {
			_ = out.WriteByte(',')
		}
		if encoder.Encode(&items[i]) != nil {
			return
		}
	}
	_, _ = out.WriteString("]\n")
	_ = out.Flush()
}
