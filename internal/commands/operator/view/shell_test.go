package view

import (
	"fmt"
	"testing"
)

func TestACommandIsNotCutAtABacktickInItsInvoiceNumber(t *testing.T) {
	for text, want := range map[string]string{
		"NAV's portal, or `connector abandon 'a`b'\\''`c'` now": "[{NAV's portal, or  false} {connector abandon 'a`b'\\''`c' true} { now false}]",
		"a stray ` stays": "[{a stray  false} {` stays false}]",
	} {
		if got := fmt.Sprint(Shell{}.Phrases(text)); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestTheConfigurationGoesWhereAFlagCanStand(t *testing.T) {
	shell := Shell{Config: "/my files/c.yaml"}
	for text, want := range map[string]string{
		"`connector inspect " + Invoice("12345676", "A/1") + "`": "`connector inspect A/1 --taxpayer 12345676 --config '/my files/c.yaml'`",
		"`connector inspect " + Invoice("", "-1 > 2") + "`":      "`connector inspect --config '/my files/c.yaml' -- '-1 > 2'`",
		"`connector inspect " + Invoice("", "1 -- 2") + "`":      "`connector inspect '1 -- 2' --config '/my files/c.yaml'`",
		"`connector dlq show 0:1 --value > a` and `jq`":          "`connector dlq show 0:1 --value --config '/my files/c.yaml' > a` and `jq`",
	} {
		if got := shell.Complete(shell.Complete(text)); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
