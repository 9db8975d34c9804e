// Package schemas defines the events that the connector reads and publishes,
// and their wire formats: JSON, Avro single-object encoding, and Avro in the
// Confluent Schema Registry's framing.
//
// The .avsc files in this folder are the events' one definition. versions/
// keeps every published version, so that what was written once stays readable.
package schemas
