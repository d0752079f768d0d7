#!/usr/bin/env bash
# Runs each check that applies, and ends with the worst of their exit codes.
set -uo pipefail
worst=0
check() {
    cargo safe "$@" --message-format github
    local code=$?
    if [ "$code" -gt "$worst" ]; then worst=$code; fi
}

# With no target declared or given, no source would be read.
arguments=(check-targets --deny undeclared-targets)
# A library often commits no lock.
root=$(cargo locate-project --workspace --message-format plain) || exit 2
if [ -e "${root%.toml}.lock" ]; then arguments+=(--locked); fi
set -f
for target in $TARGETS; do arguments+=(--target "$target"); done
if [ "$COMPILE" = true ]; then
    arguments+=(--compile)
    [ -d "$(rustc --print sysroot)/lib/rustlib/src" ] || rustup component add rust-src
fi
check "${arguments[@]}"

if [ -n "$VIEW" ]; then check prune-lock --output "$VIEW" --check; fi

metadata=$(cargo metadata --no-deps --format-version 1) || exit 2
chains=$(jq '[.metadata, .packages[].metadata | .safe?.chains // empty] | length' <<<"$metadata") || exit 2
if [ "$chains" -gt 0 ] || [ -n "$SINCE" ]; then
    check audit-json ${SINCE:+--since "$SINCE"}
else
    echo "The workspace declares no chain, so audit-json did not run."
fi
exit "$worst"
