#!/bin/sh
# Builds x64/winscard.dll and x86/winscard.dll into the folder $1 (default: here) with MinGW-w64, on any system.
# On Debian: sudo apt-get install gcc-mingw-w64-x86-64-win32 gcc-mingw-w64-i686-win32
set -eu
source=$(dirname "$0")
out=${1:-$source}
built=
for target in x64:x86_64 x86:i686; do
  folder=$out/${target%:*} compiler=${target#*:}-w64-mingw32-gcc
  if ! command -v "$compiler" >/dev/null; then
    echo "$compiler is missing, so $folder/winscard.dll is not built" >&2
    continue
  fi
  mkdir -p "$folder"
  "$compiler" -std=c99 -O2 -s -Wall -Wextra -Wno-unused-parameter -shared -static-libgcc -I"$source/../c" \
    -o "$folder/winscard.dll" "$source/winscard.c" "$source/winscard.def" -lws2_32 \
    -Wl,--kill-at,--enable-stdcall-fixup,--no-insert-timestamp
  built=yes
done
[ -n "$built" ]
