package wire

// maxDoubtValues is how many of the values inside an unknown field are told at once.
const maxDoubtValues = 16

// Doubt is documented as schemas.Doubt.
type Doubt struct {
	Parent, Name string
	Values       []string
	Unknown      bool
	Keys         []string
	InText       bool
}

// Observer is called with what a reader could not be sure of.
type Observer func(Doubt)

// skipUnknown passes over an unknown field with skip, and tells the observer what it held.
func (r *report) skipUnknown(name string, skip func() bool) (hadContent bool) {
	if r.observer == nil {
		return skip()
	}
	r.unknown = &Doubt{Parent: r.path.String(), Name: name, Unknown: true}
	hadContent = skip()
	r.tellUnknown()
	r.unknown = nil
	return hadContent
}

func (r *report) tellUnknown() {
	if len(r.unknown.Values) > 0 {
		r.observer(*r.unknown)
		r.unknown.Values, r.unknown.Keys = nil, nil
	}
}

// skipMember passes over the member of an object with skip. The values inside it are told under its key.
func (r *report) skipMember(key string, skip func() bool) (hadContent bool) {
	outer := r.skippedKey
	r.skippedKey = key
	hadContent = skip()
	r.skippedKey = outer
	return hadContent
}

// keep notes a value that is being skipped, and reports whether it is more than "".
func (r *report) keep(value string) bool {
	if d := r.unknown; d != nil && value != "" {
		d.Values, d.Keys = append(d.Values, value), append(d.Keys, r.skippedKey)
		if len(d.Values) == maxDoubtValues {
			r.tellUnknown()
		}
	}
	return value != ""
}

// doubtNumber tells the observer of the number at the present path.
func (r *report) doubtNumber(text string, inText bool) {
	last := len(r.path) - 1
	r.observer(Doubt{Parent: r.path[:last].String(), Name: r.path[last].name, Values: []string{text}, InText: inText})
}
