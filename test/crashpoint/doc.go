// Package crashpoint stops the connector before and after every Kafka request
// and NAV call of a small scenario, starts another, and audits the result.
package crashpoint
