#!/bin/sh
set -eu
git log --no-merges --format='%h %s' --end-of-options "$1..$2"
