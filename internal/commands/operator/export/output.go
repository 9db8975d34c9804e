package export

import (
	"archive/zip"
	"cmp"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"navstream/internal/commands/usage"
)

// output is a folder or a ZIP file. Its files are for their owner alone, as invoices have personal data.
type output struct {
	path string
	// file and archive are nil for a folder.
	file    *os.File
	archive *zip.Writer
}

func createNew(path string) (*os.File, error) {
	return os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
}

func create(path string) (o output, err error) {
	o.path = path
	if strings.EqualFold(filepath.Ext(path), ".zip") {
		o.file, err = createNew(path)
		o.archive = zip.NewWriter(o.file)
	} else if err = os.MkdirAll(path, 0o700); err == nil {
		var present []os.DirEntry
		if present, err = os.ReadDir(path); len(present) > 0 {
			err = fs.ErrExist
		}
	}
	switch {
	case errors.Is(err, fs.ErrExist):
		return o, usage.Errorf("--output %s is there already, and nothing is overwritten: name a new file, or a new or empty folder", path)
	case err != nil:
		return o, usage.Errorf("--output: %v", err)
	}
	return o, nil
}

func (o output) write(name string, content []byte) error {
	return o.stream(name, func(w io.Writer) error {
		_, err := w.Write(content)
		return err
	})
}

func (o output) stream(name string, fill func(io.Writer) error) error {
	if o.file != nil {
		w, err := o.archive.CreateHeader(&zip.FileHeader{Name: name, Method: zip.Deflate, Modified: time.Now()})
		if err != nil {
			return err
		}
		return fill(w)
	}
	path := filepath.Join(o.path, filepath.FromSlash(name))
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	file, err := createNew(path)
	if err != nil {
		return err
	}
	if err = cmp.Or(fill(file), file.Close()); err != nil {
		_ = os.Remove(path) // Half a manifest would pass for a whole one.
	}
	return err
}

// close removes a ZIP file that is not whole. A folder keeps what it has, with no manifest.
func (o output) close(whole bool) error {
	if o.file == nil {
		return nil
	}
	err := cmp.Or(o.archive.Close(), o.file.Sync(), o.file.Close())
	if err != nil || !whole {
		_ = os.Remove(o.path) // The error that matters is the first.
	}
	return err
}
