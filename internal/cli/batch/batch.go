// Package batch issues one card for each row of a table.
package batch

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"iter"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"

	"github.com/softcos/softcos/applet"
	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/internal/system/atomicfile"
	"github.com/softcos/softcos/personalize"
)

// Job says what to issue.
type Job struct {
	Table, Folder string
	Profile       *personalize.Profile
	Options       personalize.Options
	Ignored       []string // columns to skip
	Force         bool
	// Recipe holds all but the row that decides a card. A card already in the
	// folder is kept only if the journal has it with the same recipe and row.
	Recipe []byte
	// Checking, if not nil, hears how many of the rows Check has been through.
	Checking func(done, rows int)
}

// Plan is a job whose rows have all been checked.
type Plan struct {
	Rows    int
	job     *Job
	journal journal
}

func (j *Job) path(r row) string { return filepath.Join(j.Folder, r.identity+".json") }

func (j *Job) digest(r row) digest {
	settings := slices.Sorted(slices.Values(r.settings))
	sum := sha256.Sum256(fmt.Appendf(slices.Clip(j.Recipe), "%q", settings))
	return digest(sum[:len(digest{})])
}

// Check reads the whole table and writes nothing. Its error names the first faulty rows.
func (j *Job) Check(ctx context.Context) (*Plan, error) {
	const maxReported = 20
	plan := &Plan{job: j}
	var err error
	if plan.journal, err = readJournal(j.Folder); err != nil {
		return nil, err
	}
	// Reading is far quicker than checking, so a table past the limit is refused at once.
	if isPlainlyTooLong(j.Table) {
		return nil, j.tooLong()
	}
	err = j.eachRow(func(*header, rawRow) bool {
		plan.Rows++
		return ctx.Err() == nil
	})
	if err = errors.Join(err, context.Cause(ctx)); err != nil {
		return nil, err
	}
	if plan.Rows == 0 {
		return nil, fmt.Errorf("%s has no rows under its header", j.Table)
	}
	var faults []error
	done, faulty, firstRows := 0, 0, make(map[[16]byte]int32, plan.Rows)
	err = inOrder(ctx, j.rows(), plan.checkRow, func(r row, fault error) error {
		if done++; j.Checking != nil {
			j.Checking(done, plan.Rows)
		}
		sum := sha256.Sum256([]byte(r.identity))
		if first, seen := firstRows[[16]byte(sum[:])]; seen && fault == nil {
			fault = fmt.Errorf("%s is a duplicate of row %d", r.identity, first)
		} else if !seen {
			firstRows[[16]byte(sum[:])] = int32(r.number)
		}
		if fault != nil {
			if faulty++; faulty <= maxReported {
				faults = append(faults, fmt.Errorf("%s, row %d: %s", j.Table, r.number, strings.TrimPrefix(fault.Error(), "setting ")))
			}
		}
		return nil
	})
	if err == nil && faulty > 0 {
		err = fmt.Errorf("%d of %d rows are faulty, so no card was written:\n%w", faulty, plan.Rows, errors.Join(faults...))
	}
	return plan, err
}

func (p *Plan) checkRow(r row) error {
	if r.fault != nil {
		return r.fault
	}
	profile, err := p.job.Profile.With(r.settings...)
	if err == nil {
		err = profile.Check()
	}
	if err != nil {
		return err
	}
	if strings.Trim(r.identity, "0123456789ABCDEF") != "" {
		return fmt.Errorf("%q cannot name a file: want digits only", r.identity)
	}
	if _, err := os.Lstat(p.job.path(r)); err == nil && !p.job.Force && !p.journal.has(p.job.digest(r)) {
		return fmt.Errorf("%s exists, and was not issued from this row and profile; --force overwrites it", p.job.path(r))
	}
	return nil
}

type issued struct {
	entry []cell
	kept  bool
	err   error
}

// Issue writes the cards and the manifest, and returns how many cards were there already.
func (p *Plan) Issue(ctx context.Context, progress func(done int)) (kept int, err error) {
	if err := os.MkdirAll(p.job.Folder, 0o700); err != nil {
		return 0, err
	}
	if err := p.journal.open(p.job.Folder, p.job.Force); err != nil {
		return 0, err
	}
	defer func() { err = errors.Join(err, p.journal.close()) }()
	list, err := newManifest(p.job.Folder)
	if err != nil {
		return 0, err
	}
	done := 0
	err = inOrder(ctx, p.job.rows(), p.issueRow, func(r row, result issued) error {
		if result.err != nil {
			return fmt.Errorf("%s, row %d: %w", p.job.Table, r.number, result.err)
		}
		if done++; result.kept {
			kept++
		}
		progress(done)
		return list.add(result.entry)
	})
	return kept, errors.Join(err, list.finish(err == nil))
}

func (p *Plan) issueRow(r row) issued {
	path := p.job.path(r)
	_, missing := os.Lstat(path)
	var made *card.Card
	var err error
	keep := missing == nil && !p.job.Force && p.journal.has(p.job.digest(r))
	if keep {
		made, err = applet.Read(path)
	} else if made, err = p.make(r); err == nil {
		err = p.save(made, r, missing == nil)
	}
	if err != nil {
		return issued{err: err}
	}
	return issued{entry: manifestEntry(r.identity, made), kept: keep}
}

// save orders its steps so that the journal never vouches for an older file, nor misses a new one.
func (p *Plan) save(made *card.Card, r row, replacing bool) error {
	if replacing {
		if err := made.Save(p.job.path(r), p.job.Force); err != nil {
			return err
		}
		return p.journal.add(r.identity, p.job.digest(r))
	}
	if err := p.journal.add(r.identity, p.job.digest(r)); err != nil {
		return err
	}
	// Nobody can be serving a file that does not exist, so the folder's lock will do.
	return atomicfile.Replace(p.job.path(r), made.Image())
}

func (p *Plan) make(r row) (*card.Card, error) {
	if r.fault != nil { // the table has changed since it was checked
		return nil, r.fault
	}
	profile, err := p.job.Profile.With(r.settings...)
	if err != nil {
		return nil, err
	}
	return profile.Issue(p.job.Options)
}

// inOrder works on rows on every core, and hands the results to take in the table's order.
func inOrder[T any](ctx context.Context, rows iter.Seq2[row, error], work func(row) T, take func(row, T) error) error {
	type task struct {
		row
		done chan T
	}
	workers := 2 * runtime.GOMAXPROCS(0) // while one waits for the disk, another computes
	todo, ordered := make(chan task, 4*workers), make(chan task, 8*workers)
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	var running sync.WaitGroup
	for range workers {
		running.Go(func() {
			for next := range todo {
				if ctx.Err() == nil {
					next.done <- work(next.row)
				}
				close(next.done)
			}
		})
	}
	running.Go(func() {
		defer close(todo)
		defer close(ordered)
		for r, err := range rows {
			if err != nil {
				cancel(err)
			}
			if ctx.Err() != nil {
				return
			}
			next := task{r, make(chan T, 1)}
			todo <- next
			ordered <- next
		}
	})
	for next := range ordered {
		if result, ok := <-next.done; ok && ctx.Err() == nil {
			if err := take(next.row, result); err != nil {
				cancel(err)
			}
		}
	}
	running.Wait()
	return context.Cause(ctx)
}
