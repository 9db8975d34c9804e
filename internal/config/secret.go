package config

import (
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"
)

const (
	redacted       = "[secret]"
	maxSecretBytes = 64 << 10
)

// Secret is a password or key. No way of printing or encoding it shows the value.
type Secret struct {
	// A function, because fmt prints the fields of a struct that it reaches
	// through an unexported field without asking the struct's methods.
	read func() (string, error)
}

// SecretValue returns a secret that never changes.
func SecretValue(value string) Secret {
	return Secret{func() (string, error) { return value, nil }}
}

// SecretFile returns a secret that is read from the file at each use, so that
// a rotated file takes effect. Line breaks at its end are not part of it.
func SecretFile(path string) Secret {
	return Secret{func() (string, error) {
		text, err := readText(path, maxSecretBytes)
		if err != nil {
			return "", err
		}
		value := strings.TrimRight(text, "\r\n")
		if value == "" {
			return "", fmt.Errorf("%s is empty", path)
		}
		return value, nil
	}}
}

var conventionalVariable = regexp.MustCompile(`^[A-Z][A-Z0-9]*(_[A-Z0-9]+)+$`)

func secretEnv(name string) Secret {
	return Secret{func() (string, error) {
		if value := strings.TrimRight(os.Getenv(name), "\r\n"); value != "" {
			return value, nil
		}
		if !conventionalVariable.MatchString(name) {
			// It may be the secret itself, pasted in place of a name.
			return "", errors.New("the environment variable that it names is empty or not set")
		}
		return "", fmt.Errorf("the environment variable %s is empty or not set", name)
	}}
}

// IsSet tells whether the secret was given a source.
func (s Secret) IsSet() bool { return s.read != nil }

// Value returns the secret as it is now, or "" if it is not set.
func (s Secret) Value() (string, error) {
	if s.read == nil {
		return "", nil
	}
	return s.read()
}

// Format prints a placeholder under every verb.
func (Secret) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, redacted) }

// MarshalText gives encoders and loggers the placeholder.
func (Secret) MarshalText() ([]byte, error) { return []byte(redacted), nil }
