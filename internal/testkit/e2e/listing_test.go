//go:build linux

package e2e

import (
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/softcos/softcos/internal/bench/play"
	"github.com/softcos/softcos/internal/bench/textcall"
	"github.com/softcos/softcos/internal/testkit/testbed"
)

const module = "github.com/softcos/softcos/"

// exportedAPI has a line for each exported name, field and method of the public packages.
func exportedAPI(t *testing.T) (lines []string) {
	listed, err := testbed.Command(t, "go", "list", "-export", "-deps", "-f", "{{.ImportPath}} {{.Export}}", "./cmd/softcos", "./cardtest", "./scenarios").Output()
	if err != nil {
		t.Fatal(err)
	}
	exports := map[string]string{}
	for line := range strings.Lines(string(listed)) {
		path, file, _ := strings.Cut(strings.TrimSpace(line), " ")
		exports[path] = file
	}
	packages := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(exports[path]) })
	for path := range exports {
		if !strings.HasPrefix(path, module) || strings.Contains(path, "/internal/") || strings.Contains(path, "/cmd/") {
			continue
		}
		public, err := packages.Import(path)
		if err != nil {
			t.Fatal(err)
		}
		for _, name := range public.Scope().Names() {
			if object := public.Scope().Lookup(name); object.Exported() {
				for _, line := range declarations(object) {
					lines = append(lines, "go "+strings.TrimPrefix(path, module)+": "+line)
				}
			}
		}
	}
	return lines
}

func declarations(object types.Object) (lines []string) {
	short := func(other *types.Package) string {
		if other == object.Pkg() {
			return ""
		}
		return other.Name()
	}
	if constant, ok := object.(*types.Const); ok {
		return []string{types.ObjectString(object, short) + " = " + constant.Val().ExactString()}
	}
	if _, isType := object.(*types.TypeName); !isType {
		return []string{types.ObjectString(object, short)}
	}
	if fields, ok := object.Type().Underlying().(*types.Struct); ok {
		lines = append(lines, "type "+object.Name()+" struct")
		for field := range fields.Fields() {
			if field.Exported() {
				lines = append(lines, fmt.Sprintf("field %s.%s %s", object.Name(), field.Name(), types.TypeString(field.Type(), short)))
			}
		}
	} else {
		lines = append(lines, types.ObjectString(object, short))
	}
	for method := range types.NewMethodSet(types.NewPointer(object.Type())).Methods() {
		if method.Obj().Exported() {
			lines = append(lines, fmt.Sprintf("method %s.%s%s", object.Name(), method.Obj().Name(), strings.TrimPrefix(types.TypeString(method.Type(), short), "func")))
		}
	}
	return lines
}

// commandLine has a line for each command under the given one, with its flags.
func commandLine(t *testing.T, words ...string) []string {
	help := testbed.Expect(t, testbed.Softcos(t, append(words, "--help")...), 0, "Examples:")
	line := "command " + strings.Join(append([]string{"softcos"}, words...), " ") + ":"
	for _, flag := range regexp.MustCompile(`(?m)^ +((?:-\w, )?--[\w-]+)`).FindAllStringSubmatch(help, -1) {
		line += " " + strings.ReplaceAll(flag[1], ", ", "/")
	}
	lines := []string{line}
	if !strings.Contains(help, "[command]") {
		return lines
	}
	for _, sub := range regexp.MustCompile(`(?m)^([a-z][\w-]*)\t`).FindAllStringSubmatch(testbed.Expect(t, testbed.Softcos(t, slices.Concat([]string{"__complete"}, words, []string{""})...), 0), -1) {
		if sub[1] != "help" && sub[1] != "completion" {
			lines = append(lines, commandLine(t, append(slices.Clip(words), sub[1])...)...)
		}
	}
	return lines
}

// flowArguments has a line for each flow, with the arguments that it takes. Those that it takes only to warn of are among them.
func flowArguments() (lines []string) {
	var names []string
	for _, flow := range play.Flows() {
		for _, param := range flow.Params {
			names = append(names, param.Name)
		}
	}
	slices.Sort(names)
	names = slices.Compact(names)
	for _, flow := range play.Flows() {
		taken := slices.DeleteFunc(slices.Clone(names), func(name string) bool {
			_, err := flow.Bind([]textcall.Arg{{Name: name}})
			return err != nil && strings.Contains(err.Error(), "unknown argument")
		})
		lines = append(lines, "flow "+flow.Name+": "+strings.Join(taken, " "))
	}
	return lines
}

// covers reports whether a line keeps all of an earlier one. A command or a flow may gain flags or arguments.
func covers(line, earlier string) bool {
	if strings.HasPrefix(earlier, "go ") {
		return line == earlier
	}
	name, words, _ := strings.Cut(earlier, ":")
	now, same := strings.CutPrefix(line, name+":")
	return same && !slices.ContainsFunc(strings.Fields(words), func(word string) bool { return !slices.Contains(strings.Fields(now), word) })
}

// A line of a released listing must keep working for ever. Only add to it.
func TestListingOfThePublicSurface(t *testing.T) {
	t.Parallel()
	lines := slices.Concat(exportedAPI(t), commandLine(t), flowArguments())
	slices.Sort(lines)
	for kept := range strings.Lines(testbed.Read(t, filepath.Join("testdata", "api.txt"))) {
		if kept = strings.TrimSpace(kept); !slices.ContainsFunc(lines, func(line string) bool { return covers(line, kept) }) {
			t.Fatalf("the public surface has lost, or changed: %s", kept)
		}
	}
	if *update {
		testbed.Write(t, "testdata", "api.txt", strings.Join(lines, "\n")+"\n")
	}
	if diff := cmp.Diff(strings.Split(strings.TrimSpace(testbed.Read(t, filepath.Join("testdata", "api.txt"))), "\n"), lines); diff != "" {
		t.Errorf("the public surface has grown: run this test with -update.\n%s", diff)
	}
}
