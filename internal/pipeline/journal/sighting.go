package journal

import "time"

// Sighting is what an instance last saw of NAV with one taxpayer's login. Only the operator's commands read it.
type Sighting struct {
	Taxpayer string
	// At is when the last call ended, and Answered when the last one succeeded. Both are zero if there was none.
	At, Answered time.Time
	// Cause is one word for what is failing, or empty. Problem and Mend say it in sentences.
	Cause, Problem, Mend string
	// Expires is when a working instance will have replaced the sighting at the latest.
	Expires time.Time
}

// SightingsWrite returns the write that stores an owner's sightings in place of the earlier ones.
func SightingsWrite(sightings []Sighting) Write {
	w := newWriter(64 * len(sightings))
	writeList(w, sightings, func(s Sighting) {
		w.string(s.Taxpayer)
		w.time(s.At)
		w.time(s.Answered)
		w.string(s.Cause)
		w.string(s.Problem)
		w.string(s.Mend)
		w.time(s.Expires)
	})
	return Write{Key: []byte{sightingKind}, Value: w.buf}
}

func (s *Snapshot) restoreSightings(stored Write) error {
	const what = "the record of what was seen of NAV"
	r, err := newReader(what, stored.Value)
	if err != nil {
		return err
	}
	s.Sightings = readList(&r, func() Sighting {
		return Sighting{
			Taxpayer: r.string(), At: r.time(), Answered: r.time(), Cause: r.string(), Problem: r.string(), Mend: r.string(), Expires: r.time(),
		}
	})
	return r.end(what)
}
