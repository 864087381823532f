// Softcos serves software smart cards to real terminal software. See "softcos --help".
package main

import (
	"os"

	"github.com/softcos/softcos/internal/cli"
)

func main() { os.Exit(cli.Main()) }
