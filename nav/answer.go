package nav

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"navstream/nav/internal/apixml"
	"navstream/nav/invoice"
)

// answer reads values out of a successful answer, and keeps the first problem.
// What callers act on is required: a list that lost its page numbers must not
// pass for an empty one, or an invoice would be sent twice.
type answer struct {
	root          *apixml.Element
	user          Credentials
	sent, arrived time.Time
	err           error
}

// interpret turns a complete HTTP answer into the call's result or its Error.
func (c *Client) interpret(call call, a *answer, response *http.Response, body []byte) error {
	failure := func(code, message string, err error) *Error {
		outcome, cause := classify(code, response.StatusCode)
		return &Error{
			Operation: call.operation, Outcome: outcome, Cause: cause, Code: oneLine(code, 50), Message: oneLine(message, 1024),
			HTTPStatus: response.StatusCode, RetryAfter: retryAfter(response.Header), Err: err,
		}
	}
	document, err := apixml.Parse(body)
	if err != nil {
		if response.StatusCode != http.StatusOK {
			return failure("", http.StatusText(response.StatusCode), nil)
		}
		return failure("", "unreadable answer", err)
	}
	defer document.Release()
	a.root = document.Root()
	result := a.root.Child("result")
	if result == nil {
		result = a.root // GeneralExceptionResponse is a bare result
	}
	funcCode, code := result.Child("funcCode").Token(), result.Child("errorCode").Token()
	if funcCode == "" && code == "" {
		return failure("", "the answer is not NAV's: it has no result", nil)
	}
	// The date is read only once the answer is known to be NAV's: a proxy's error page has another clock's.
	if date, err := http.ParseTime(response.Header.Get("Date")); err == nil {
		c.clock.observe(date, time.Second, a.sent, a.arrived)
	}
	if funcCode != "OK" {
		if a.root.Child("transactionId") != nil {
			return failure("", "an error came with a transaction id: "+code, nil)
		}
		return failure(code, errorText(a.root, result), nil)
	}
	if want := rootName(call.operation, "Response"); !a.root.Is(want) || response.StatusCode != http.StatusOK {
		return failure("", "the answer is not a successful "+want, nil)
	}
	call.read(a)
	if a.err != nil {
		return failure("", "unreadable answer", a.err)
	}
	return nil
}

// errorText joins NAV's message with the details, which often give the only real reason.
func errorText(root, result *apixml.Element) string {
	var parts []string
	add := func(text string) {
		if text != "" {
			parts = append(parts, text)
		}
	}
	add(result.Child("message").Token())
	for notification := range result.Child("notifications").All("notification") {
		add(strings.Trim(notification.Child("notificationCode").Token()+": "+notification.Child("notificationText").Token(), ": "))
	}
	for detail := range root.All("technicalValidationMessages") {
		add(detail.Child("message").Token())
	}
	return strings.Join(parts, "; ")
}

func (a *answer) fail(name string, problem error) {
	if a.err == nil && problem != nil {
		a.err = fmt.Errorf("%s: %w", name, problem)
	}
}

var errMissing = errors.New("is missing")

func (a *answer) child(parent *apixml.Element, name string) *apixml.Element {
	element := parent.Child(name)
	if element == nil {
		a.fail(name, errMissing)
	}
	return element
}

func (a *answer) token(parent *apixml.Element, name string) string {
	value := parent.Child(name).Token()
	if value == "" {
		a.fail(name, errMissing)
	}
	return value
}

func (a *answer) int(parent *apixml.Element, name string) int {
	value, err := a.child(parent, name).Int()
	a.fail(name, err)
	return value
}

func (a *answer) bool(parent *apixml.Element, name string) bool {
	value, err := a.child(parent, name).Bool()
	a.fail(name, err)
	return value
}

func (a *answer) time(parent *apixml.Element, name string) time.Time {
	value, err := a.child(parent, name).Time()
	a.fail(name, err)
	return value
}

func (a *answer) base64(parent *apixml.Element, name string) []byte {
	value, err := a.child(parent, name).Base64()
	a.fail(name, err)
	return value
}

func (a *answer) optionalInt(parent *apixml.Element, name string) int {
	if parent.Child(name).IsEmpty() {
		return 0
	}
	return a.int(parent, name)
}

func (a *answer) optionalBool(parent *apixml.Element, name string) bool {
	return !parent.Child(name).IsEmpty() && a.bool(parent, name)
}

func (a *answer) optionalDate(parent *apixml.Element, name string) invoice.Date {
	text := parent.Child(name).Token()
	if text == "" {
		return 0
	}
	date, err := invoice.ParseDate(text[:min(len(text), len(time.DateOnly))]) // xs:date may end in a zone
	a.fail(name, err)
	return date
}

func (a *answer) optionalAmount(parent *apixml.Element, name string) *invoice.Decimal {
	element := parent.Child(name)
	if element.IsEmpty() {
		return nil
	}
	amount, err := element.Decimal()
	a.fail(name, err)
	return &amount
}
