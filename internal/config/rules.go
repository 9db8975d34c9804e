package config

import "navstream/nav/rules"

// checkRuleCode asks the checker, which alone knows the codes.
func checkRuleCode(p *problems, code string) {
	if _, err := rules.New(map[string]rules.Level{code: "warn"}); err != nil {
		p.add("rules."+code, "%v", err)
	}
}
