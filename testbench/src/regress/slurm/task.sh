#!/bin/sh
# One task of a skipref regression. Its folder and command come as arguments, so they stay text.
cd "$1" || exit
shift
exec "$@"
