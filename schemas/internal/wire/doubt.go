package wire

// maxDoubtValues is how many of the values inside an unknown field are kept.
const maxDoubtValues = 16

// Observer is called with what a reader could not be sure of: a field that is unknown, or
// a number whose point may group thousands. parent is the path of the field's record.
// values is valid only during the call.
type Observer func(parent, name string, values []string, unknown bool)

// skipUnknown passes over an unknown field with skip, and tells the observer what it held.
func (r *report) skipUnknown(name string, skip func() bool) (hadContent bool) {
	if r.observer == nil {
		return skip()
	}
	r.skipped = r.skipped[:0]
	r.keepSkipped = true
	hadContent = skip()
	r.keepSkipped = false
	if len(r.skipped) > 0 {
		r.observer(r.path.String(), name, r.skipped, true)
	}
	return hadContent
}

// keep notes a value that is being skipped, and reports whether it is more than "".
func (r *report) keep(value string) bool {
	if r.keepSkipped && value != "" && len(r.skipped) < maxDoubtValues {
		r.skipped = append(r.skipped, value)
	}
	return value != ""
}

// doubtNumber tells the observer of the number at the present path.
func (r *report) doubtNumber(text string) {
	last := len(r.path) - 1
	r.observer(r.path[:last].String(), r.path[last].name, []string{text}, false)
}
