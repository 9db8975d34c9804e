package index

import (
	"bytes"
	"context"
	"database/sql"
	"encoding/gob"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"

	"navstream/internal/pipeline/journal"
)

// This file has the SQLite file and its tables.

// DirVariable is the environment variable that names the index's folder.
const DirVariable = "NAVSTREAM_INDEX_DIR"

// A dossier has the facts of one number, and links lead to the dossiers by other things than that. A span
// names the dossiers that some offsets of a partition went to, for when retention removes those. The summaries are
// the head, each day's totals, and each journal partition's orders.
const tables = `
	CREATE TABLE IF NOT EXISTS dossiers (id INTEGER PRIMARY KEY, key BLOB NOT NULL UNIQUE, name TEXT NOT NULL, facts BLOB NOT NULL);
	CREATE TABLE IF NOT EXISTS links (kind INTEGER, name INTEGER, dossier INTEGER, PRIMARY KEY (kind, name, dossier)) WITHOUT ROWID;
	CREATE TABLE IF NOT EXISTS spans (stream TEXT NOT NULL, first INTEGER NOT NULL, next INTEGER NOT NULL, dossiers BLOB NOT NULL);
	CREATE INDEX IF NOT EXISTS spans_by_stream ON spans (stream, first);
	CREATE TABLE IF NOT EXISTS summaries (name TEXT PRIMARY KEY, value BLOB NOT NULL);`

// store is one connection to an index. Only one goroutine may use it.
type store struct {
	// path is empty for an index that lasts only as long as the connection.
	path       string
	db         *sql.DB
	statements map[string]*sql.Stmt
	head       head
}

// head says what the index has.
type head struct {
	// Generation rises with every change.
	Generation int64
	NextID     int64
	Streams    map[string]*stream
	// Taxpayers has those of whom anything was queued or reported.
	Taxpayers map[string]bool
	// Summaries names the others, so that a lost one is noticed.
	Summaries map[string]bool
	Checksums checksums
}

// stream is how far a partition has been read.
type stream struct {
	First, Next int64
	// Last is the offset of the last record that was read, and LastTime its timestamp. If the partition
	// has another there, it was made anew or cut back.
	Last, LastTime int64
	// Seen is when the partition was last read to its end, or else when its reading began.
	Seen time.Time
	// Foreign has the offsets of the records that another program wrote.
	Foreign []int64
}

func streamName(topic string, partition int) string { return fmt.Sprint(topic, "/", partition) }

// folder returns the index's folder, and makes it if it can.
func folder() (string, error) {
	dir := os.Getenv(DirVariable)
	if dir == "" {
		cache, err := os.UserCacheDir()
		if err != nil {
			return "", err
		}
		dir = filepath.Join(cache, "navstream")
	}
	return dir, os.MkdirAll(dir, 0o700)
}

// claimFile returns the path of an installation's index, which it makes if need be, for its owner alone. SQLite gives
// its other files the same mode. It deletes the installation's indexes of another version, or of topics that are gone.
func claimFile(installation, identity string) (string, error) {
	dir, err := folder()
	if err != nil {
		return "", err
	}
	path := filepath.Join(dir, "index-"+installation+"-"+identity+".db")
	// Closing a file drops all this process's locks on it, so one that exists is never opened here.
	if _, err := os.Stat(path); !errors.Is(err, os.ErrNotExist) {
		return path, err
	}
	others, _ := os.ReadDir(dir) // What cannot be listed is only left behind.
	for _, other := range others {
		if name := other.Name(); strings.HasPrefix(name, "index-"+installation+"-") && !strings.HasPrefix(name, filepath.Base(path)) {
			_ = os.Remove(filepath.Join(dir, name))
		}
	}
	fresh, err := os.CreateTemp(dir, "new-")
	if err != nil {
		return "", err
	}
	defer os.Remove(fresh.Name())
	if err = errors.Join(fresh.Close(), os.Link(fresh.Name(), path)); errors.Is(err, os.ErrExist) {
		return path, nil
	} else if err != nil {
		// Not every file system has links.
		return path, os.Rename(fresh.Name(), path)
	}
	return path, nil
}

// openStore opens the file, or with no path a store that stays in memory until it outgrows its cache.
func openStore(ctx context.Context, path string) (*store, error) {
	address := "file:?_pragma=cache_size(-65536)"
	if path != "" {
		absolute, err := filepath.Abs(path)
		if err != nil {
			return nil, err
		}
		address = (&url.URL{Scheme: "file", Path: filepath.ToSlash(absolute)}).String() +
			"?_pragma=busy_timeout(250)&_pragma=synchronous(NORMAL)&_pragma=journal_size_limit(16777216)"
	}
	db, err := sql.Open("sqlite", address)
	if err != nil {
		return nil, err
	}
	// The transactions are begun by statements, so all must use one connection.
	db.SetMaxOpenConns(1)
	x := &store{path: path, db: db, statements: map[string]*sql.Stmt{}}
	for {
		if _, err = db.Exec("PRAGMA journal_mode=WAL;" + tables); !hasCode(err, sqlite3.SQLITE_BUSY) || ctx.Err() != nil {
			return x, err
		}
		time.Sleep(20 * time.Millisecond)
	}
}

func (x *store) close() {
	for _, statement := range x.statements {
		_ = statement.Close()
	}
	_ = x.db.Close() // What is not committed is read again.
}

// discard closes the store and deletes its files.
func (x *store) discard() {
	x.close()
	for _, suffix := range []string{"-wal", "-shm", ""} {
		if x.path != "" {
			_ = os.Remove(x.path + suffix) // Another process may have been first.
		}
	}
}

func hasCode(err error, codes ...int) bool {
	failure, fromSQLite := errors.AsType[*sqlite.Error](err)
	for _, code := range codes {
		if fromSQLite && failure.Code()&0xFF == code {
			return true
		}
	}
	return false
}

// isDamage takes a statement that fails for damage too: the file then has other tables than ours.
func isDamage(err error) bool {
	return errors.Is(err, errDamaged) || hasCode(err, sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR, sqlite3.SQLITE_CONSTRAINT)
}

// explain says what to do about a failure of the disk.
func (x *store) explain(err error) error {
	switch {
	case !hasCode(err, sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY):
		return err
	case x.path == "":
		return fmt.Errorf("there is too much to keep in memory, and no room on a disk: %w. Set %s to a folder that can be written to", err, DirVariable)
	}
	return fmt.Errorf("the index %s cannot be written or read: %w. Make room on its disk, or set %s to another folder", x.path, err, DirVariable)
}

// cache sets the size of SQLite's. That happens as the statement is compiled, so it is not among the prepared ones.
func (x *store) cache(mebibytes int) error {
	_, err := x.db.Exec(fmt.Sprint("PRAGMA cache_size = ", -1024*mebibytes))
	return err
}

func (x *store) prepared(query string) (statement *sql.Stmt, err error) {
	if statement = x.statements[query]; statement == nil {
		if statement, err = x.db.Prepare(query); err == nil {
			x.statements[query] = statement
		}
	}
	return statement, err
}

func (x *store) exec(query string, arguments ...any) error {
	statement, err := x.prepared(query)
	if err == nil {
		_, err = statement.Exec(arguments...)
	}
	return err
}

// query scans each row into the targets, and then calls visit, which must not use the store.
func (x *store) query(query string, arguments, targets []any, visit func()) error {
	statement, err := x.prepared(query)
	if err != nil {
		return err
	}
	rows, err := statement.Query(arguments...)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		if err := rows.Scan(targets...); err != nil {
			return fmt.Errorf("%w: %v", errDamaged, err)
		}
		visit()
	}
	return rows.Err()
}

// dossier is a row of that table. Its id is 0 if there is none.
type dossier struct {
	id      int64
	key     journal.Hash
	entries []stored
}

func (x *store) dossierByKey(key journal.Hash) (dossier, error) {
	d, err := x.dossierWhere("SELECT id, key, facts FROM dossiers WHERE key = ?", key[:])
	if err == nil && d.id != 0 && d.key != key {
		err = errDamaged
	}
	d.key = key
	return d, err
}

func (x *store) dossierByID(id int64) (dossier, error) {
	return x.dossierWhere("SELECT id, key, facts FROM dossiers WHERE id = ?", id)
}

func (x *store) dossierWhere(query string, argument any) (d dossier, err error) {
	var key, sealed []byte
	if err := x.query(query, []any{argument}, []any{&d.id, &key, &sealed}, func() {}); err != nil || d.id == 0 {
		return d, err
	}
	copy(d.key[:], key)
	facts, err := unseal(d.name(), sealed)
	if err == nil {
		d.entries, err = decodeEntries(facts)
	}
	return d, err
}

// name is what the dossier's checksum covers beside its facts.
func (d dossier) name() []byte { return fmt.Append(d.key[:], d.id) }

// readSummary leaves the value as it is if the index has no such summary.
func readSummary[T any](x *store, name string, value *T) error {
	var sealed []byte
	if err := x.query("SELECT value FROM summaries WHERE name = ?", []any{name}, []any{&sealed}, func() {}); err != nil {
		return err
	}
	if sealed == nil && !x.head.Summaries[name] {
		return nil
	}
	encoded, err := unseal([]byte(name), sealed)
	if err != nil {
		return err
	}
	return gob.NewDecoder(bytes.NewReader(encoded)).Decode(value)
}

func writeSummary[T any](x *store, name string, value *T) error {
	if name != headName {
		x.head.Summaries[name] = true
	}
	var encoded bytes.Buffer
	if err := gob.NewEncoder(&encoded).Encode(value); err != nil {
		return err
	}
	return x.exec("INSERT OR REPLACE INTO summaries VALUES (?, ?)", name, seal([]byte(name), encoded.Bytes()))
}

const headName = "head"

func (x *store) readHead() error {
	x.head = head{NextID: 1, Streams: map[string]*stream{}, Taxpayers: map[string]bool{}, Summaries: map[string]bool{}}
	x.head.Checksums = checksums{map[linkKind][]uint32{}, map[int64]uint32{}}
	if err := readSummary(x, headName, &x.head); err != nil || x.head.Generation > 0 {
		return err
	}
	var id int64
	err := x.query("SELECT id FROM dossiers WHERE NOT EXISTS (SELECT 1 FROM summaries WHERE name = ?) LIMIT 1", []any{headName}, []any{&id}, func() {})
	if id != 0 {
		return errDamaged
	}
	return err
}

// stream returns how far a partition has been read.
func (x *store) stream(topic string, partition int) *stream {
	name := streamName(topic, partition)
	if x.head.Streams[name] == nil {
		x.head.Streams[name] = &stream{}
	}
	return x.head.Streams[name]
}
