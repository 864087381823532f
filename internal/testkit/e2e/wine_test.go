//go:build linux

package e2e

import (
	"bufio"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/softcos/softcos/internal/testkit/testbed"
)

// windows is a Wine prefix, and a folder with softcos.exe, our DLL and two PC/SC programs.
type windows struct{ folder, wine string }

func (w windows) command(t *testing.T, args ...string) *exec.Cmd {
	cmd := testbed.Command(t, w.wine, args...)
	cmd.Dir = w.folder
	// Wine would prefer its own winscard.dll, offer to download Mono and Gecko, and debug a crash.
	return withVariables(cmd, "WINEPREFIX="+filepath.Join(w.folder, "prefix"), "WINEDEBUG=-all", "DISPLAY=", "LC_ALL=C.UTF-8",
		"WINEDLLOVERRIDES=winscard=n;mscoree,mshtml,winemenubuilder.exe,winedbg.exe=")
}

func (w windows) softcos(t *testing.T, args string, more ...string) *exec.Cmd {
	return w.command(t, append(strings.Fields("softcos.exe "+args), more...)...)
}

func newWindows(t *testing.T) windows {
	compiler := testbed.Need(t, "x86_64-w64-mingw32-gcc", "gcc-mingw-w64-x86-64-win32")
	testbed.Need(t, "i686-w64-mingw32-gcc", "gcc-mingw-w64-i686-win32")
	w := windows{writtenClient(t, "winscard"), testbed.Need(t, "wine", "wine wine64")}
	in := func(name string) string { return filepath.Join(w.folder, name) }
	compile := func(args ...string) {
		testbed.Expect(t, testbed.Command(t, compiler, append([]string{"-Wall", "-Werror", "-I", w.folder}, args...)...), 0)
	}
	// One server for all the commands, since each start of one takes seconds.
	server := windows{w.folder, testbed.Need(t, "wineserver", "wine")}
	if err := os.Mkdir(in("prefix"), 0o700); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = server.command(t, "-k").Run(), server.command(t, "-w").Run() }) // it may have ended
	for _, cmd := range []*exec.Cmd{server.command(t, "-p120"), w.command(t, "wineboot", "--init")} {
		if err := cmd.Run(); err != nil {
			t.Fatalf("%s: %v", cmd, err)
		}
	}

	build := exec.Command("go", "build", "-buildvcs=false", "-o", in("softcos.exe"), "./cmd/softcos") // a cold one outlasts Command's patience
	build.Dir = testbed.Root()
	testbed.Expect(t, withVariables(build, "GOOS=windows", "GOARCH=amd64", "CGO_ENABLED=0"), 0)
	compile("-shared", "-o", in("prefix/drive_c/windows/system32/bcryptprimitives.dll"), portTestdata+"bcryptprimitives.c", "-ladvapi32")
	compile("-o", in("validator.exe"), "examples/validator.c", portTestdata+"over_pcsc.c", "-lwinscard")
	compile("-o", in("calls.exe"), portTestdata+"winscard_calls.c", "-lwinscard")
	compile("-o", in("client.exe"), portTestdata+"calls.c", in("softcos.c"), "-lws2_32")
	if output := testbed.Expect(t, testbed.Command(t, "sh", in("build.sh")), 0); output != "" {
		t.Errorf("building the DLLs printed:\n%s", output)
	}
	testbed.Write(t, w.folder, "winscard.dll", testbed.Read(t, in("x64/winscard.dll")))
	return w
}

func TestUnderWine(t *testing.T) {
	t.Parallel()
	w := newWindows(t)
	t.Run("every scenario passes", func(t *testing.T) {
		if output := testbed.Expect(t, w.softcos(t, "play --all"), 0); !regexp.MustCompile(`\d\d passed`).MatchString(output) {
			t.Error(output)
		}
	})
	t.Run("a PC/SC program pays and recovers", func(t *testing.T) {
		b := board(t, w.softcos(t, "run t-union psam --quiet -- cmd /c", "echo control %SOFTCOS_CONTROL% & validator.exe"))
		b.present(b.tear("--after"), "APPROVED", "96.00")
		b.present(b.tear("--before"), "APPROVED", "94.00")
	})
	t.Run("the DLL and the C client answer each call", func(t *testing.T) {
		testbed.Expect(t, w.softcos(t, "run t-union --reader-name", "读卡器 A", "--", `.\calls.exe`), 0, "all calls hold")
		testbed.Expect(t, withVariables(w.command(t, "calls.exe", "alone"), "SOFTCOS_READERS="), 0)
		testbed.Expect(t, w.softcos(t, "run t-union psam -- client.exe"), 0)
		testbed.Expect(t, w.softcos(t, "run psam -- cmd /c", "exit 7"), 7)
	})
	t.Run("a sweep ends a resident terminal, and tells a crash from an exit", func(t *testing.T) {
		testbed.Expect(t, w.softcos(t, `sweep t-union psam --resident --approved ^APPROVED --declined ^DECLINED -- .\validator.exe`), 0, "after 4 DEBIT")
		testbed.Expect(t, w.softcos(t, `sweep t-union -- .\calls.exe crash`), 1, "CRASH")
		testbed.Expect(t, w.softcos(t, `sweep t-union --before`, `echo "two words"> before.txt`, "--", `.\calls.exe`, "exit"), 0, "after 1 SELECT")
		if got := testbed.Read(t, filepath.Join(w.folder, "before.txt")); got != "\"two words\"\r\n" {
			t.Errorf("the shell wrote %q", got)
		}
	})
	t.Run("a busy port is named", func(t *testing.T) {
		busy := testbed.Ports(t, 1)[0].Addr().String()
		testbed.Expect(t, w.softcos(t, "serve psam --readers "+busy), 1, "port "+busy+" is busy")
	})
	t.Run("reader:N reaches the system's readers", func(t *testing.T) { checkPhysicalReaders(t, w) })
	t.Run("both DLLs export every name of the import library", func(t *testing.T) { checkExports(t, w.folder) })
	t.Run("a program's child dies with softcos", func(t *testing.T) { checkTreeEnds(t, w.softcos(t, `run psam -- .\calls.exe parent`)) })
}

func checkExports(t *testing.T, folder string) {
	library := testbed.Expect(t, testbed.Command(t, "x86_64-w64-mingw32-gcc", "-print-file-name=libwinscard.a"), 0)
	symbols := testbed.Expect(t, testbed.Command(t, "x86_64-w64-mingw32-nm", strings.TrimSpace(library)), 0, "__imp_SCardTransmit")
	for _, dll := range []string{"x64", "x86"} {
		exports := testbed.Expect(t, testbed.Command(t, "x86_64-w64-mingw32-objdump", "-p", filepath.Join(folder, dll, "winscard.dll")), 0)
		for _, name := range regexp.MustCompile(`I __imp_(\w+)`).FindAllStringSubmatch(symbols, -1) {
			if !strings.Contains(exports, " "+name[1]+"\n") {
				t.Errorf("%s lacks %s", dll, name[1])
			}
		}
	}
}

// checkTreeEnds kills cmd once its grandchild runs. All three hold the pipe, so its end shows theirs.
func checkTreeEnds(t *testing.T, cmd *exec.Cmd) {
	r, pipe, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = r.Close() }()
	_ = r.SetReadDeadline(time.Now().Add(time.Minute))
	cmd.Stdout = pipe
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	_ = pipe.Close()
	started := false
	for lines := bufio.NewScanner(r); !started && lines.Scan(); {
		started = strings.Contains(lines.Text(), "child waits")
	}
	_, _ = cmd.Process.Kill(), cmd.Wait()
	if _, err := io.ReadAll(r); err != nil || !started {
		t.Errorf("the child started: %v; its end: %v", started, err)
	}
}
