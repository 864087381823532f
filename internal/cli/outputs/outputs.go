// Package outputs holds the rule that no output replaces an input, an image, a profile, a scenario or a key set.
package outputs

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
)

// Output is a file that a command is about to write.
type Output struct {
	Flag, Path string
	Kind       Kind
}

// Inputs is what a command reads.
type Inputs struct {
	Files []string
	Stdin fs.FileInfo // nil if it is no file
	// Words may name files, as the arguments of a program under test do. Such a program may
	// well read the trace or report, so an earlier one among them is replaced.
	Words []string
}

// Check refuses outputs that would destroy something, or each other. Outputs without a path are skipped.
func Check(inputs Inputs, outputs ...Output) error {
	outputs = slices.DeleteFunc(slices.Clone(outputs), func(o Output) bool { return o.Path == "" })
	for i, output := range outputs {
		info, err := os.Stat(output.Path)
		if err == nil && !info.Mode().IsRegular() { // a device or pipe holds nothing to lose
			continue
		}
		for _, other := range outputs[:i] {
			if Same(other.Path, output.Path) {
				return fmt.Errorf("%s and %s both name the file %s: give each its own", other.Flag, output.Flag, output.Path)
			}
		}
		if err == nil {
			if err := output.mayReplace(info, inputs); err != nil {
				return fmt.Errorf("%s %s: %w", output.Flag, output.Path, err)
			}
		}
	}
	return nil
}

func (o Output) mayReplace(info fs.FileInfo, inputs Inputs) error {
	isOutput := func(path string) bool { return Same(path, o.Path) }
	if slices.ContainsFunc(inputs.Files, isOutput) || (inputs.Stdin != nil && os.SameFile(inputs.Stdin, info)) {
		return errInput
	}
	head, err := readHead(o.Path)
	switch {
	case err != nil:
		return err
	case strings.TrimSpace(head) == "", o.Kind.wrote(head):
		return nil
	case slices.ContainsFunc(inputs.Words, isOutput):
		return errInput
	}
	extension := strings.ToLower(filepath.Ext(o.Path))
	if err := recognize(head, extension); err != nil || slices.Contains(o.Kind.extensions, extension) {
		return err
	}
	return errForeign
}

// Same reports whether two paths, which need not exist, lead to one file.
func Same(a, b string) bool {
	fileA, errA := os.Stat(a)
	fileB, errB := os.Stat(b)
	if errA == nil || errB == nil {
		return errA == nil && errB == nil && os.SameFile(fileA, fileB)
	}
	folderA, nameA := destination(a)
	folderB, nameB := destination(b)
	ignoresCase := runtime.GOOS == "windows" || runtime.GOOS == "darwin"
	return folderA != nil && folderB != nil && os.SameFile(folderA, folderB) && (nameA == nameB || ignoresCase && strings.EqualFold(nameA, nameB))
}

// destination follows links that lead nowhere yet. It does not clean the path, since "link/.." is not ".".
func destination(path string) (folder fs.FileInfo, name string) {
	const maxLinks = 40
	for range maxLinks {
		target, err := os.Readlink(path)
		if err != nil {
			break
		}
		if parent, _ := filepath.Split(path); !filepath.IsAbs(target) {
			target = parent + target
		}
		path = target
	}
	parent, name := filepath.Split(path)
	folder, _ = os.Stat(parent + ".") // nil says it
	return folder, name
}
