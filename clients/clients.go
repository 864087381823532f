// Package clients holds the sources that users copy into their programs, for "softcos client" to write out.
// It is for that command only.
package clients

import (
	"embed"
	"io/fs"
)

//go:embed c/softcos.c c/softcos.h java/SoftcosReader.java python/softcos.py
//go:embed winscard/winscard.c winscard/winscard.def winscard/build.sh winscard/README.md
var sources embed.FS

// Sources returns the files, in a folder for each client.
func Sources() fs.FS { return sources }
