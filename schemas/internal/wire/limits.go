package wire

// The limits on what is read. NAV takes at most 15 MB of XML, in which a line
// or another repeated group needs over 90 bytes and a repeated value over 20.
const (
	maxDepth = 64
	// maxListedRecords counts the objects in all lists together.
	maxListedRecords = 200_000
	// maxEntries counts the entries of all lists and maps together.
	maxEntries = 1_000_000
	// maxFindings applies to errors and to warnings separately.
	maxFindings = 20
)

// The codes of the findings.
const (
	mappingRequired = "MAPPING_REQUIRED"
	brokenText      = "BROKEN_CHARACTER"
)

const (
	tooDeep        = "is nested more than 64 levels deep"
	tooManyEntries = "has too many entries: the lists of a record may hold 200,000 objects and 1,000,000 entries in all"
)
