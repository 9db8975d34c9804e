package journal

// reportsPerPage keeps a page, and so the waste of a small ledger, under 16 KiB.
const reportsPerPage = 256

// reportTable maps keys to reports. A Go map is often only half full, so keeping the reports
// in the map itself would cost twice their size. Here the map has only each one's place in a page.
// The zero value is an empty table.
type reportTable struct {
	places map[Hash]int32
	pages  []*[reportsPerPage]report
	// free has the places of deleted reports, which are used again first.
	free []int32
}

func (t *reportTable) len() int { return len(t.places) }

func (t *reportTable) at(place int32) *report {
	return &t.pages[place/reportsPerPage][place%reportsPerPage]
}

func (t *reportTable) get(key Hash) (report, bool) {
	place, found := t.places[key]
	if !found {
		return report{}, false
	}
	return *t.at(place), true
}

func (t *reportTable) set(key Hash, r report) {
	if t.places == nil {
		t.places = map[Hash]int32{}
	}
	place, found := t.places[key]
	if !found {
		place = t.takePlace()
		t.places[key] = place
	}
	*t.at(place) = r
}

func (t *reportTable) takePlace() int32 {
	if last := len(t.free) - 1; last >= 0 {
		place := t.free[last]
		t.free = t.free[:last]
		return place
	}
	// With no free place, the places in use are exactly those below the count.
	if t.len() == len(t.pages)*reportsPerPage {
		t.pages = append(t.pages, new([reportsPerPage]report))
	}
	return int32(t.len())
}

func (t *reportTable) delete(key Hash) {
	if place, found := t.places[key]; found {
		delete(t.places, key)
		t.free = append(t.free, place)
	}
}

// all yields the reports in no particular order.
func (t *reportTable) all(yield func(Hash, *report) bool) {
	for key, place := range t.places {
		if !yield(key, t.at(place)) {
			return
		}
	}
}
