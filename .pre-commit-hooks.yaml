- id: check-targets
  name: cargo safe check-targets
  description: Check that the members and their dependencies can be built for the declared targets.
  entry: cargo-safe check-targets --deny undeclared-targets
  language: rust
  files: (\.rs|(^|/)Cargo\.(toml|lock)|(^|/)\.cargo/config(\.toml)?|(^|/)rust-toolchain(\.toml)?)$
  pass_filenames: false

- id: audit-json
  name: cargo safe audit-json
  description: Check that the code can still read every version of its JSON.
  entry: cargo-safe audit-json
  language: rust
  files: (\.(rs|json|jsonl|ndjson|gz|jq|toml)|(^|/)Cargo\.lock)$
  pass_filenames: false
