package journal

import "time"

// clash is the last document that was refused because NAV holds its number with other content.
type clash struct {
	content [8]byte
	noted   uint32
}

// NoteClash remembers such a document, since a correction that names the number may be meant for it.
func (l *Ledger) NoteClash(i *Invoice, now time.Time) {
	c := clash{i.shortContent(), uint32(now.Unix())}
	l.clashes[i.Key()] = c
	w := newWriter(16)
	w.short(c.content)
	w.int64(int64(c.noted))
	l.write(clashKind, i.Key(), w.buf)
}

func (r *reader) clash() clash { return clash{content: r.short(), noted: r.uint32()} }

// Clashed tells whether the number may still stand for two documents. That ends when the
// refused one is reported after all, or when the other is annulled.
func (l *Ledger) Clashed(number Hash) bool {
	_, noted := l.clashes[number]
	return noted || l.olderClash(number)
}

func (l *Ledger) endClash(number Hash) {
	if _, noted := l.clashes[number]; noted {
		delete(l.clashes, number)
		l.write(clashKind, number, nil)
	}
}
