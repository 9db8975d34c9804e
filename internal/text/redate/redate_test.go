package redate

import "testing"

func TestOnlyDatesMove(t *testing.T) {
	got := Shift([]byte(`2026-001 "2026-12-14" 2026-12-31T10:00 2026-02-30 12345676-2-42`), 2026_12_14, 2028_02_28)
	if want := `2026-001 "2028-02-28" 2028-03-16T10:00 2026-02-30 12345676-2-42`; string(got) != want {
		t.Errorf("got %s", got)
	}
}
