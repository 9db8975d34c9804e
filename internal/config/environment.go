package config

import (
	"maps"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"navstream/internal/text/spelling"
)

const (
	variablePrefix = "CONNECTOR_"
	rulePrefix     = variablePrefix + "RULES_"
	// fileSuffix turns a secret's variable into one that names a file.
	fileSuffix = "_FILE"
)

var (
	taxpayerVariable = regexp.MustCompile(`^` + variablePrefix + `TAXPAYERS_(\d{1,4})_`)
	// Kubernetes sets these for a Service named, say, connector-http.
	serviceLink = regexp.MustCompile(`_SERVICE_(HOST|PORT)|_PORT($|_\d)`)
)

// variableName turns taxpayers[0].login into CONNECTOR_TAXPAYERS_0_LOGIN.
func variableName(key string) string {
	return variablePrefix + strings.ToUpper(strings.NewReplacer(".", "_", "-", "_", "[", "_", "]", "").Replace(key))
}

func (l *loader) readEnvironment(environment []string) {
	variables := map[string]string{}
	for _, pair := range environment {
		if name, value, _ := strings.Cut(pair, "="); strings.HasPrefix(name, variablePrefix) {
			variables[name] = value
		}
	}
	l.addTaxpayers(variables)
	l.addSources(variables)
	settings := map[string]setting{}
	for _, leaf := range l.config.root().leaves() {
		if is[map[string]string](leaf) {
			continue
		}
		settings[variableName(leaf.key)] = leaf
		if is[Secret](leaf) {
			settings[variableName(leaf.key)+fileSuffix] = leaf
		}
	}
	for _, name := range slices.Sorted(maps.Keys(variables)) {
		s, known := settings[name]
		switch {
		case known:
			l.override(s, name, variables[name])
		case l.secretVariables[name] || serviceLink.MatchString(name):
		case strings.HasPrefix(name, rulePrefix):
			l.origins[l.setRule(strings.TrimPrefix(name, rulePrefix), variables[name])] = name
		default:
			l.refuseVariable(name, slices.Sorted(maps.Keys(settings)))
		}
	}
}

// addTaxpayers makes room for those that only the environment describes.
func (l *loader) addTaxpayers(variables map[string]string) {
	mentioned := map[int]bool{}
	for name := range variables {
		if match := taxpayerVariable.FindStringSubmatch(name); match != nil {
			index, _ := strconv.Atoi(match[1])
			mentioned[index] = true
		}
	}
	for mentioned[len(l.config.Taxpayers)] {
		l.config.Taxpayers = append(l.config.Taxpayers, Taxpayer{})
	}
}

func (l *loader) override(s setting, name, value string) {
	previous := l.origins[s.key]
	l.origins[s.key] = name
	switch {
	case !is[Secret](s):
		if err := s.set(value, ""); err != nil {
			l.add(s.key, "%v", err)
		}
	case value == "":
		// Templates leave unused variables empty.
		l.origins[s.key] = previous
	case name == variableName(s.key):
		s.value.Set(reflect.ValueOf(secretEnv(name)))
	case previous == variableName(s.key):
		l.add(s.key, "%s is set too: keep one", previous)
	default:
		s.value.Set(reflect.ValueOf(SecretFile(resolvePath(value, ""))))
	}
}

// refuseVariable reports a misspelt override. A variable that is under no
// section and near no setting belongs to another program.
func (l *loader) refuseVariable(name string, known []string) {
	near := nearest(name, known)
	inSection := slices.ContainsFunc(l.config.root().children(), func(section setting) bool {
		return strings.HasPrefix(name, variableName(section.key)+"_")
	})
	switch {
	case inSection && near != "", near != "" && spelling.EditDistance(name, near) <= 2:
		l.add(name, "no such setting; did you mean %s?", near)
	case inSection:
		l.add(name, "no such setting")
	}
}
