name: cargo-safe
description: Installs cargo-safe, and checks a workspace's targets, lock view and stored JSON.

inputs:
  targets:
    description: Triples, one a line or between spaces. Without any, the declared builds are checked.
    default: ""
  compile:
    description: Set to true to get the compiler's verdict too. That runs build scripts and proc-macros.
    default: "false"
  clippy:
    description: Set to true to compile with Clippy.
    default: "false"
  clippy-args:
    description: Arguments for Clippy, between spaces.
    default: ""
  doc:
    description: Set to true to compile, and to run rustdoc too.
    default: "false"
  link:
    description: Set to true to compile, and to link each program too.
    default: "false"
  deny:
    description: Codes that fail the job, between spaces, or `warnings`.
    default: ""
  view:
    description: A committed lock view that has to be up to date.
    default: ""
  since:
    description: A git revision whose JSON has to stay readable. The checkout must have it.
    default: ""
  working-directory:
    description: The folder of the workspace.
    default: .

runs:
  using: composite
  steps:
    # A branch or a tag can move, so the cache goes by the source itself.
    - id: source
      shell: bash
      run: |
        cd "$GITHUB_ACTION_PATH/../../.."
        digest=$(find Cargo.toml Cargo.lock docs/codes.md src -type f | LC_ALL=C sort | git hash-object --stdin-paths | git hash-object --stdin)
        echo "digest=$digest" >> "$GITHUB_OUTPUT"
    - uses: actions/cache@v5
      with:
        path: ${{ runner.temp }}/cargo-safe
        key: cargo-safe-${{ runner.os }}-${{ runner.arch }}-${{ steps.source.outputs.digest }}
    - shell: bash
      env:
        REPOSITORY: ${{ github.action_repository }}
        REFERENCE: ${{ github.action_ref }}
      run: bash "$GITHUB_ACTION_PATH/install.sh"
    - shell: bash
      working-directory: ${{ inputs.working-directory }}
      env:
        TARGETS: ${{ inputs.targets }}
        COMPILE: ${{ inputs.compile }}
        CLIPPY: ${{ inputs.clippy }}
        CLIPPY_ARGS: ${{ inputs.clippy-args }}
        DOC: ${{ inputs.doc }}
        LINK: ${{ inputs.link }}
        DENY: ${{ inputs.deny }}
        VIEW: ${{ inputs.view }}
        SINCE: ${{ inputs.since }}
      run: bash "$GITHUB_ACTION_PATH/check.sh"
