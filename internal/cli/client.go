package cli

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/softcos/softcos/clients"
)

// clientFolders are the folders of package clients whose files make each client.
var clientFolders = map[string][]string{"c": {"c"}, "java": {"java"}, "python": {"python"}, "winscard": {"winscard", "c"}}

func clientCommand() *cobra.Command {
	var folder string
	var force bool
	cmd := &cobra.Command{
		Use:   "client c|java|python|winscard",
		Short: "Write out a client of the reader port, for a terminal that has no PC/SC",
		Long: `Client writes source files to copy into your program. They have no dependency, and work with every later softcos.

  c         softcos.c and softcos.h: C99 for POSIX, Windows or a board
  java      SoftcosReader.java: Java 8 and Android
  python    softcos.py, with a pytest fixture
  winscard  the source of a winscard.dll to put beside an unchanged Windows program, and how to build it

"run", "sweep" and "exam" tell a client where the readers are, in SOFTCOS_READERS; "serve --readers" offers them too.`,
		Example:   "  softcos client c -o softcos\n  softcos client python -o tests",
		Args:      wantArgs(1, 1),
		ValidArgs: []string{"c", "java", "python", "winscard"},
		RunE: func(cmd *cobra.Command, args []string) error {
			if clientFolders[args[0]] == nil {
				return usageErrorf("there is no client %q; the clients are c, java, python and winscard", args[0])
			}
			if folder == "" {
				return usageErrorf("--output needs a folder")
			}
			files, err := clientFiles(args[0], folder)
			if err != nil {
				return err
			}
			return writeClient(cmd, files, force)
		},
	}
	cmd.Flags().StringVarP(&folder, "output", "o", ".", "write the files into this `DIR`")
	cmd.Flags().BoolVar(&force, "force", false, "replace files that differ, such as a copy that you have edited")
	return cmd
}

type clientFile struct {
	path string
	text []byte
}

func clientFiles(client, folder string) (files []clientFile, err error) {
	for _, source := range clientFolders[client] {
		entries, err := fs.ReadDir(clients.Sources(), source)
		if err != nil {
			return nil, err
		}
		for _, entry := range entries {
			text, err := fs.ReadFile(clients.Sources(), path.Join(source, entry.Name()))
			if err != nil {
				return nil, err
			}
			files = append(files, clientFile{filepath.Join(folder, entry.Name()), text})
		}
	}
	return files, nil
}

// writeClient writes nothing unless it may write everything.
func writeClient(cmd *cobra.Command, files []clientFile, force bool) error {
	for _, file := range files {
		switch present, err := os.ReadFile(file.path); {
		case errors.Is(err, fs.ErrNotExist):
		case err != nil:
			return err
		case !force && !bytes.Equal(bytes.ReplaceAll(present, []byte("\r\n"), []byte("\n")), file.text): // git may have changed the line ends
			return fmt.Errorf("%s exists and differs; --force replaces it", file.path)
		}
	}
	for _, file := range files {
		if err := os.MkdirAll(filepath.Dir(file.path), 0o777); err != nil {
			return err
		}
		if err := os.WriteFile(file.path, file.text, 0o666); err != nil {
			return err
		}
		fmt.Fprintf(prose(cmd), "Wrote %s\n", file.path)
	}
	return nil
}
