package navsim

import (
	"cmp"
	"encoding/csv"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Always is the Times of a fault that never stops.
const Always = -1

// Fault is one misbehaviour, and when to play it. An occasion is a call that
// the Kind and the filters fit; for a fault in a verdict, it is one document.
type Fault struct {
	Kind Kind
	// Operation, Taxpayer and Number filter the occasions. Number is that of a
	// document in a manage request, and may end in * to match a beginning. If
	// the Operation or the Kind names a query, it is the number that the query
	// asks for, or one in the transaction that it asks for.
	Operation, Taxpayer, Number string
	// After lets so many occasions pass first.
	After int
	// Chance is the probability on each occasion. Default: certainty.
	Chance float64
	// Times is how often it is played. Default: once, or Always with a Chance.
	Times int
	// Delay, Code and Items are for the kinds that mention them, and have defaults.
	Delay time.Duration
	Code  string
	Items int
}

// Kinds returns every kind of fault, by name.
func Kinds() []Kind { return slices.Sorted(maps.Keys(kinds)) }

// SurvivableFaults returns, each with a small chance, all faults after which a
// correct connector still ends every valid invoice DONE. An intensity of 1
// spoils about 2% of all calls, and 6% of submissions. No fault lasts longer
// than delay, which must be under the connector's settle time.
func SurvivableFaults(intensity float64, delay time.Duration) []Fault {
	delay = max(delay, time.Millisecond) // 0 would select each kind's long default
	var faults []Fault
	for _, kind := range Kinds() {
		if chance := kinds[kind].chance * intensity; chance > 0 {
			faults = append(faults, Fault{Kind: kind, Chance: min(chance, 0.5), Delay: min(kinds[kind].delay, delay)})
		}
	}
	return faults
}

// ParseFault reads a kind with optional settings, which are the fields of
// Fault in lower case: "stored-late,delay=30s,times=2". Times may be "always".
// A setting with a comma in it is quoted as in CSV.
func ParseFault(text string) (Fault, error) {
	fields, err := csv.NewReader(strings.NewReader(text)).Read()
	if err != nil {
		return Fault{}, fmt.Errorf("fault %q is not of the form KIND[,SETTING=VALUE...]", text)
	}
	fault := Fault{Kind: Kind(strings.TrimSpace(fields[0]))}
	for _, field := range fields[1:] {
		setting, value, _ := strings.Cut(strings.TrimSpace(field), "=")
		switch setting {
		case "operation":
			fault.Operation = value
		case "taxpayer":
			fault.Taxpayer = value
		case "number":
			fault.Number = value
		case "code":
			fault.Code = value
		case "after":
			fault.After, err = strconv.Atoi(value)
		case "items":
			fault.Items, err = strconv.Atoi(value)
		case "delay":
			fault.Delay, err = time.ParseDuration(value)
		case "chance":
			fault.Chance, err = strconv.ParseFloat(value, 64)
		case "times":
			fault.Times = Always
			if value != "always" {
				fault.Times, err = strconv.Atoi(value)
			}
		default:
			return Fault{}, fmt.Errorf("fault %s: unknown setting %q; there are operation, taxpayer, number, after, chance, times, delay, code and items", fault.Kind, setting)
		}
		// A zero would select the default, which is the opposite of what it says.
		if err != nil || value == "" || setting == "chance" && fault.Chance == 0 || setting == "times" && fault.Times == 0 {
			return Fault{}, fmt.Errorf("fault %s: %s cannot be %q", fault.Kind, setting, value)
		}
	}
	return fault, fault.validate()
}

var (
	codePattern     = regexp.MustCompile(`^[A-Z0-9_]{0,100}$`)
	taxpayerPattern = regexp.MustCompile(`^([0-9]{8})?$`)
	withoutNumbers  = []string{"tokenExchange", "queryTaxpayer", "queryTransactionList", "queryInvoiceDigest"}
)

func (f Fault) validate() error {
	traits, known := kinds[f.Kind]
	if !known {
		return fmt.Errorf("unknown fault %q; there are %v", f.Kind, Kinds())
	}
	_, isOperation := operations[f.Operation]
	var problem string
	switch {
	case f.Operation != "" && (!isOperation || !traits.appliesTo(f.Operation)):
		problem = fmt.Sprintf("it cannot happen in the operation %q", f.Operation)
	case f.Number != "" && slices.Contains(withoutNumbers, f.Operation):
		problem = "number does not apply to " + f.Operation
	case !taxpayerPattern.MatchString(f.Taxpayer):
		problem = "taxpayer must have 8 digits"
	case !(f.Chance >= 0 && f.Chance <= 1):
		problem = "chance must be between 0 and 1"
	case f.After < 0 || f.Items < 0 || f.Delay < 0 || f.Times < Always:
		problem = "after, items, delay and times cannot be negative"
	case f.Code != "" && traits.code == "", f.Delay != 0 && traits.delay == 0, f.Items != 0 && f.Kind != RefuseBatch:
		problem = "it has a code, delay or items setting that it does not use"
	case !codePattern.MatchString(f.Code), len(f.Code) > 50 && traits.stage != bendVerdict:
		problem = "code must be capitals, digits and underscores: at most 100 on a document, 50 on a call"
	default:
		return nil
	}
	return fmt.Errorf("fault %s: %s", f.Kind, problem)
}

// Script arms faults, or none of them if one is invalid. Where several fit an
// occasion, the one armed first is played.
func (s *Simulator) Script(faults ...Fault) error {
	for _, fault := range faults {
		if err := fault.validate(); err != nil {
			return err
		}
	}
	s.lock()
	defer s.unlock()
	s.arm(faults)
	return nil
}

// ClearFaults disarms all faults. What they have already delayed stays delayed.
func (s *Simulator) ClearFaults() {
	s.lock()
	defer s.unlock()
	s.faults = nil
}

// armedFault counts After and Times down.
type armedFault struct {
	Fault
	traits traits
}

func (s *Simulator) arm(faults []Fault) {
	for _, f := range faults {
		traits := kinds[f.Kind]
		f.Code = cmp.Or(f.Code, traits.code)
		f.Delay = cmp.Or(f.Delay, traits.delay)
		f.Items = cmp.Or(f.Items, 1)
		if f.Times == 0 && f.Chance > 0 {
			f.Times = Always
		}
		f.Times = cmp.Or(f.Times, 1)
		s.faults = append(s.faults, &armedFault{f, traits})
	}
}

// draw returns the fault to play at this stage of the call, if any. The number
// is that of the document whose verdict is at stake.
func (c *call) draw(at stage, number string) *Fault {
	var drawn *Fault
	for _, f := range c.faults {
		switch {
		case f.traits.stage != at || !c.fits(f, number):
		case f.After > 0:
			f.After--
		case drawn == nil && (f.Chance == 0 || c.random.Float64() < f.Chance):
			drawn = &f.Fault
		}
	}
	if drawn != nil {
		c.stats.Faults[drawn.Kind]++
		if drawn.Times != Always {
			drawn.Times--
			c.faults = slices.DeleteFunc(c.faults, func(f *armedFault) bool { return f.Times == 0 })
		}
	}
	return drawn
}

func (c *call) fits(f *armedFault, number string) bool {
	var documents []*document
	if c.upload != nil {
		documents = c.upload.documents
	}
	switch {
	case !f.traits.appliesTo(c.name), f.Operation != "" && f.Operation != c.name:
		return false
	case f.Taxpayer != "" && f.Taxpayer != c.user.TaxNumber, f.Kind == RefuseBatch && len(documents) <= f.Items:
		return false
	case f.Kind == SearchTimeout && c.periodOfReceipt < f.Delay:
		return false
	case f.Number == "", f.Kind == MissingRows:
		return true
	case f.traits.stage == bendVerdict:
		return f.names(number)
	case !c.isManage() && f.Operation == "" && f.traits.only == "":
		return false
	}
	if t := c.transactions[c.root.Child("transactionId").Text()]; t != nil {
		documents = t.documents
	}
	if query := cmp.Or(c.root.Child("invoiceNumberQuery"), c.root.Child("invoiceChainQuery")); query != nil {
		return f.names(query.Child("invoiceNumber").Text())
	}
	return slices.ContainsFunc(documents, func(d *document) bool { return f.names(d.number) })
}

func (f *Fault) names(number string) bool {
	prefix, open := strings.CutSuffix(f.Number, "*")
	return number == f.Number || open && strings.HasPrefix(number, prefix)
}
