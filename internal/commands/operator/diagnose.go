package operator

import (
	"errors"
	"fmt"
	"strings"

	"navstream/internal/commands/usage"
	"navstream/internal/pipeline/watch"
	"navstream/nav"
)

// Explained adds the remedy to an error from NAV, and makes a malformed
// query a usage error. It leaves other errors as they are.
func Explained(err error) error {
	failure, fromNAV := errors.AsType[*nav.Error](err)
	switch {
	case !fromNAV || failure.Cause == nav.Transient:
		return err
	case failure.Cause != nav.BadContent:
		return fmt.Errorf("%w\nTo mend: %s", err, watch.Diagnose(err).Mend)
	case failure.Outcome == nav.NotSent:
		return usage.Errorf("%s", failure.Message)
	case failure.Code == "INVALID_REQUEST" || strings.HasPrefix(failure.Code, "BAD_QUERY_PARAM"):
		return usage.Errorf("%v", err)
	}
	return err
}
