package registry

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
)

const (
	contentType    = "application/vnd.schemaregistry.v1+json"
	maxAnswerBytes = 8 << 20
)

// The registry's own codes for things that it does not have.
const (
	subjectNotFound = 40401
	versionNotFound = 40402
	schemaNotFound  = 40403
)

// refusal is an answer other than 200.
type refusal struct {
	status  int
	Code    int    `json:"error_code"`
	Message string `json:"message"`
}

func (r *refusal) Error() string {
	switch {
	case r.status == http.StatusUnauthorized || r.status == http.StatusForbidden:
		return fmt.Sprintf("HTTP %d: check the registry's user name and password, or its token, and the permissions", r.status)
	case r.Code == 0:
		return fmt.Sprintf("HTTP %d", r.status)
	}
	return fmt.Sprintf("HTTP %d, code %d: %.300q", r.status, r.Code, r.Message)
}

// notFound goes by the registry's own code. A bare 404 comes from a proxy or
// a wrong URL, and must not turn every record into a dead letter.
func notFound(err error) bool {
	r, ok := errors.AsType[*refusal](err)
	return ok && r.status == http.StatusNotFound &&
		(r.Code == subjectNotFound || r.Code == versionNotFound || r.Code == schemaNotFound)
}

// call POSTs body, or GETs if it is nil, and returns the answer's body.
func (c *Client) call(ctx context.Context, path string, body []byte) ([]byte, error) {
	method := http.MethodGet
	if body != nil {
		method = http.MethodPost
	}
	request, err := http.NewRequestWithContext(ctx, method, strings.TrimRight(c.config.URL, "/")+path, bytes.NewReader(body))
	if err != nil {
		return nil, errors.New("the URL is not valid") // err would quote it, with any password in it
	}
	request.Header.Set("Accept", contentType+", application/json")
	if body != nil {
		request.Header.Set("Content-Type", contentType)
	}
	token, err := c.authorize(request)
	if err != nil {
		return nil, fmt.Errorf("credentials: %w", err)
	}
	response, err := c.http.Do(request)
	if withURL, ok := errors.AsType[*url.Error](err); ok {
		return nil, withURL.Err
	} else if err != nil {
		return nil, err
	}
	defer func() { _ = response.Body.Close() }()
	if response.StatusCode == http.StatusUnauthorized && token != "" {
		c.config.Tokens.Refused(token)
	}
	answer, err := io.ReadAll(io.LimitReader(response.Body, maxAnswerBytes+1))
	switch {
	case err != nil:
		return nil, err
	case response.StatusCode != http.StatusOK:
		refused := &refusal{status: response.StatusCode}
		_ = json.Unmarshal(answer, refused) // a proxy's page leaves only the status
		return nil, refused
	case len(answer) > maxAnswerBytes:
		return nil, fmt.Errorf("the answer is longer than %d bytes", maxAnswerBytes)
	}
	return answer, nil
}

// authorize sets the request's login, and returns its bearer token, if it has one.
func (c *Client) authorize(request *http.Request) (token string, err error) {
	for name, value := range c.config.Headers {
		request.Header.Set(name, value)
	}
	switch {
	case c.config.Tokens != nil:
		token, err = c.config.Tokens.Token(request.Context())
		request.Header.Set("Authorization", "Bearer "+token)
	case c.config.BasicAuth != nil:
		var user, password string
		if user, password, err = c.config.BasicAuth(); user != "" {
			request.SetBasicAuth(user, password)
		}
	}
	return token, err
}

// entry is what the registry says about a schema; each endpoint fills a part.
type entry struct {
	ID         uint32      `json:"id,omitempty"`
	Schema     string      `json:"schema"`
	Type       string      `json:"schemaType,omitempty"`
	References []reference `json:"references,omitempty"`
}

type reference struct {
	Subject string `json:"subject"`
	Version int    `json:"version"`
}

var errNotARegistry = errors.New("the answer is not a Schema Registry's: check the URL")

func (c *Client) entry(ctx context.Context, path string, body []byte) (entry, error) {
	answer, err := c.call(ctx, path, body)
	if err != nil {
		return entry{}, err
	}
	var e entry
	if json.Unmarshal(answer, &e) != nil || e.ID == 0 && e.Schema == "" {
		return entry{}, errNotARegistry
	}
	return e, nil
}
