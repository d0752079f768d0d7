#!/usr/bin/env bash
# Runs each check that applies, and ends with the worst of their exit codes.
set -uo pipefail
set -f
worst=0
report=$(mktemp)
trap 'rm -f "$report"' EXIT
denied=""
for code in $DENY; do denied+=" --deny=$code"; done
check() {
    # GitHub shows only ten annotations of each level. Indented, the report stays text in the summary.
    cargo safe "$1" --message-format github $denied "${@:2}" | tee "$report"
    local code=${PIPESTATUS[0]}
    { printf '### cargo safe %s\n\n' "$1"; sed '/^::/d; s/^/    /' "$report"; echo; } >>"${GITHUB_STEP_SUMMARY:-/dev/null}"
    if [ "$code" -gt "$worst" ]; then worst=$code; fi
}

# With no target declared or given, no source would be read.
arguments=(check-targets --deny undeclared-targets)
# A library often commits no lock.
root=$(cargo locate-project --workspace --message-format plain) || exit 2
if [ -e "${root%.toml}.lock" ]; then arguments+=(--locked); fi
for target in $TARGETS; do arguments+=(--target "$target"); done
if [ "$COMPILE" = true ] || [ "$CLIPPY" = true ] || [ "$DOC" = true ] || [ "$LINK" = true ]; then
    arguments+=(--compile)
    [ -d "$(rustc --print sysroot)/lib/rustlib/src" ] || rustup component add rust-src
fi
if [ "$DOC" = true ]; then arguments+=(--doc); fi
if [ "$LINK" = true ]; then arguments+=(--link); fi
if [ "$CLIPPY" = true ]; then
    arguments+=(--clippy -- $CLIPPY_ARGS)
    cargo clippy --version >/dev/null 2>&1 || rustup component add clippy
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
