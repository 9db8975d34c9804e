package view

import (
	"regexp"
	"strings"
)

// This file makes the commands that are suggested run as they are pasted.

var plainWord = regexp.MustCompile(`^[\pL\pN/][\pL\pN/._:-]*$`)

// Word quotes text, so that a shell takes it as one argument.
func Word(text string) string {
	if plainWord.MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}

// Invoice returns the arguments that name an invoice. They must end the command, since a number that begins with a dash follows "--".
func Invoice(taxpayer, number string) string {
	flag := ""
	if taxpayer != "" {
		flag = "--taxpayer " + Word(taxpayer)
	}
	if strings.HasPrefix(number, "-") {
		return strings.TrimSpace(flag + " -- " + Word(number))
	}
	return strings.TrimSpace(Word(number) + " " + flag)
}

// Phrase is a run of prose, or a command.
type Phrase struct {
	Text string
	Code bool
}

// Shell completes the commands in a text, which stand between backticks.
type Shell struct {
	// Config is the configuration file's absolute path, or "" if there is none.
	Config string
}

// Phrases splits text at the backticks around its commands, and gives each of the connector's commands its --config.
// A backtick within a command's shell quotes belongs to an invoice number, and a command that was cut there would name another.
func (s Shell) Phrases(text string) []Phrase {
	var all []Phrase
	var code, quoted bool
	start, flagsEnd := 0, -1
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case code && c == '\'':
			quoted = !quoted
		case quoted:
		case code && c == '\\':
			i++
		case code && flagsEnd < 0 && (strings.HasPrefix(text[i:], " -- ") || strings.HasPrefix(text[i:], " > ")):
			flagsEnd = i
		case c == '`':
			phrase := Phrase{text[start:i], code}
			if flagsEnd < 0 {
				flagsEnd = i
			}
			if code && s.Config != "" && strings.HasPrefix(phrase.Text, "connector ") && !strings.Contains(phrase.Text, " --config ") {
				phrase.Text = text[start:flagsEnd] + " --config " + Word(s.Config) + text[flagsEnd:i]
			}
			all, code, start, flagsEnd = append(all, phrase), !code, i+1, -1
		}
	}
	if code {
		start-- // The last backtick opened nothing.
	}
	return append(all, Phrase{Text: text[start:]})
}

// Complete is Phrases, joined again.
func (s Shell) Complete(text string) string {
	var whole strings.Builder
	for _, phrase := range s.Phrases(text) {
		if phrase.Code {
			phrase.Text = "`" + phrase.Text + "`"
		}
		whole.WriteString(phrase.Text)
	}
	return whole.String()
}
