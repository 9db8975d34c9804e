package status

import (
	"context"
	"fmt"
	"io"
	"slices"

	"navstream/consumer"
	"navstream/internal/commands/operator/view"
	"navstream/internal/kafka/halt"
	"navstream/internal/pipeline/bookmark"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/recovery"
	"navstream/internal/text/spelling"
	"navstream/nav/invoice"
)

// Recovery is that of one queue partition, as its owner last wrote it.
type Recovery struct {
	Partition int    `json:"partition"`
	Cause     string `json:"cause"`
	Activity  string `json:"activity"`
}

// noteJournal adds a partition's recovery, or what will make its next owner halt or begin one.
func (v *survey) noteJournal(ctx context.Context, partition int, snapshot *journal.Snapshot, offsets map[int]consumer.Position) (lost bool) {
	if r := snapshot.Progress.Recovery; r != nil {
		v.Recovery = append(v.Recovery, Recovery{partition, r.Cause, r.Activity})
	}
	cause, err := recovery.Site{Config: v.session.Config, Cluster: v.session.Cluster}.Suspect(ctx, partition, snapshot, offsets)
	switch {
	case err != nil:
		v.problem(checkIt, "%v", err)
	case cause != "":
		v.problem("Follow the manual's page on recovery. `connector check` shows the topics as they are now.", "%s: %s", halt.JournalLost, cause)
	}
	return cause != ""
}

var lossTexts = map[bookmark.LossCause]string{
	bookmark.Compacted: "compaction had removed records before they were read",
	bookmark.Expired:   "the queue was lost, and retention had removed older records here, which are lost if they were unsent",
	bookmark.Remade:    "the topic had been made anew, and what was unread in the old one is lost",
}

// reconcileIt is what to do about records that were lost.
func (v *survey) reconcileIt() string {
	return "See the manual's page on recovery. " + v.reconcileLately()
}

func (v *survey) reconcileLately() string {
	today := invoice.DateOf(v.Time.In(spelling.Budapest()))
	return fmt.Sprintf("`connector reconcile --from %s --to %s` compares the last 35 days with NAV.", invoice.DateFromDays(today.Days()-34), today)
}

func (v *survey) noteInputLoss(in Input, loss bookmark.Loss) {
	if loss.Recent(v.Time) {
		v.problem(v.reconcileIt(), "%s/%d at %s: %s. Have the issuing system send that period again", in.Topic, in.Partition, view.Time(loss.At), lossTexts[loss.Cause])
	}
}

// printRecovery gives one line to all the partitions that are doing the same.
func (r *Report) printRecovery(w io.Writer) {
	if len(r.Recovery) == 0 {
		return
	}
	fmt.Fprintf(w, "Recovering %s: %s\n", view.Count(len(r.Recovery), "queue partition"), view.Text(r.Recovery[0].Cause))
	var activities []string
	partitions := map[string][]int{}
	for _, p := range r.Recovery {
		if !slices.Contains(activities, p.Activity) {
			activities = append(activities, p.Activity)
		}
		partitions[p.Activity] = append(partitions[p.Activity], p.Partition)
	}
	for _, activity := range activities {
		fmt.Fprintln(w, " ", partitions[activity], view.Text(activity))
	}
}
