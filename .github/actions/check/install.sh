#!/usr/bin/env bash
# Puts cargo-safe on the PATH of the later steps: from the cache, from a release, or from this source.
set -euo pipefail
root="$RUNNER_TEMP/cargo-safe"
source=$(cd "$GITHUB_ACTION_PATH/../../.." && pwd)
mkdir -p "$root/bin"
# The project may pin an old toolchain, a target or rustflags, and none of those are meant for this.
cd "$RUNNER_TEMP"
unset RUSTUP_TOOLCHAIN RUSTFLAGS CARGO_ENCODED_RUSTFLAGS CARGO_BUILD_TARGET

from_release() {
    case "$RUNNER_OS-$RUNNER_ARCH" in
        Linux-X64) target=x86_64-unknown-linux-musl ;;
        Linux-ARM64) target=aarch64-unknown-linux-musl ;;
        macOS-ARM64) target=aarch64-apple-darwin ;;
        Windows-X64) target=x86_64-pc-windows-msvc ;;
        *) return 1 ;;
    esac
    [[ $REFERENCE == v[0-9]* ]] || return 1
    local archive="cargo-safe-$target.tar.gz"
    local url="$GITHUB_SERVER_URL/$REPOSITORY/releases/download/$REFERENCE/$archive"
    curl --fail --silent --location --remote-name "$url" --remote-name "$url.sha256" || return 1
    # A download that does not match its checksum is never a reason to go on.
    if command -v sha256sum >/dev/null; then sum=(sha256sum); else sum=(shasum -a 256); fi
    "${sum[@]}" -c "$archive.sha256" || exit 1
    (cd "$root/bin" && tar -xz) <"$archive" || exit 1
}

from_source() {
    local version cargo=(cargo)
    version=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' "$source/Cargo.toml")
    if [ "$(rustc --version | cut -d . -f 2)" -lt "${version#1.}" ]; then
        rustup toolchain install "$version" --profile minimal --no-self-update
        cargo+=("+$version")
    fi
    "${cargo[@]}" install --locked --path "$source" --root "$root" --target-dir "$RUNNER_TEMP/cargo-safe-build"
}

"$root/bin/cargo-safe" --version 2>/dev/null || from_release || from_source
echo "$root/bin" >>"$GITHUB_PATH"
