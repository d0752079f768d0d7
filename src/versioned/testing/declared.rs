//! `assert_chain!`: holds a type against the files of a declared chain, as `audit-json` would.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use serde_json::Value;

use super::expected::{BLESS, ExpectedFolder, ReadRecord};
use super::files::expand;
use super::glob::matcher;
use super::losses::losses;
use super::manifest::{DeclaredChain, find_chain, one_or_many};
use super::records::{Record, read_records};
use super::rewrite::{ReadAndWrite, Results, RewriteError};
use crate::versioned::error::BoxError;

/// Failures beyond this many are only counted.
const MAX_LISTED: usize = 20;
const ACCEPTED_REJECT: &str =
    "the record is among the `rejects` and should be refused, but the type reads it";

#[doc(hidden)]
#[macro_export]
macro_rules! __assert_chain {
    ($type:ty, $manifest:expr, $chain:expr $(,)?) => {{
        // Method lookup tries the receiver as it is first, so tags are used if the type has them.
        #[allow(unused_imports)]
        use $crate::__private::{WithTags as _, WithoutTags as _};
        let rewrite = (&$crate::__private::TypeUnderTest::<$type>(::core::marker::PhantomData))
            .cargo_safe_rewrite();
        $crate::__private::assert_chain(::core::stringify!($type), rewrite, $manifest, $chain)
    }};
    ($($other:tt)*) => {
        ::core::compile_error!("expected `assert_chain!(Type, \"Cargo.toml\", \"chain\")`")
    };
}

/// What `assert_chain!` calls.
#[track_caller]
pub fn assert_chain(
    type_name: &str,
    rewrite: ReadAndWrite,
    manifest: impl AsRef<Path>,
    chain: &str,
) {
    let manifest: &Path = manifest.as_ref();
    let mut failures: Vec<String> = find_chain(manifest, chain)
        .and_then(|chain| audit(&chain, rewrite))
        .unwrap_or_else(|error| vec![error.to_string()]);
    if failures.len() > MAX_LISTED {
        let unlisted: usize = failures.split_off(MAX_LISTED).len();
        failures.push(format!("and {unlisted} more"));
    }
    assert!(
        failures.is_empty(),
        "{type_name} fails the chain `{chain}` of {}:\n{}",
        manifest.display(),
        failures.join("\n")
    );
}

/// The failures, each as one line.
fn audit(chain: &DeclaredChain, rewrite: ReadAndWrite) -> Result<Vec<String>, BoxError> {
    let expected: Option<ExpectedFolder<'_>> = match &chain.settings["expected"] {
        Value::Null => None,
        Value::String(folder) => Some(ExpectedFolder::new(chain, folder)),
        _ => return Err("`expected` must be the name of a folder".into()),
    };
    let is_result =
        |file: &Path| expected.as_ref().is_some_and(|folder| folder.files().holds(file));
    let rejects: BTreeSet<PathBuf> = files_of(chain, "rejects", is_result)?;
    let fixtures: BTreeSet<PathBuf> =
        files_of(chain, "fixtures", |file| is_result(file) || rejects.contains(file))?;
    if fixtures.is_empty() {
        return Err("the chain has no `fixtures`, so nothing would be checked".into());
    }

    let mut failures: Vec<String> = Vec::new();
    let mut read: Vec<(PathBuf, Vec<ReadRecord>)> = Vec::new();
    for file in fixtures.iter().chain(&rejects) {
        let (is_reject, mut records) = (rejects.contains(file), Vec::new());
        for (line, results) in read_file(chain, file, rewrite, &mut failures) {
            let reasons: Vec<String> = match &results {
                Ok(_) if is_reject => vec![ACCEPTED_REJECT.to_owned()],
                Ok(results) => losses(chain, results),
                Err(RewriteError::Refused(_)) if is_reject => Vec::new(),
                Err(RewriteError::Refused(why) | RewriteError::Failed(why)) => vec![why.clone()],
            };
            failures
                .extend(reasons.iter().map(|why| format!("{}:{line}: {why}", chain.show(file))));
            records.push(ReadRecord { line, results: results.ok() });
        }
        if !is_reject {
            read.push((file.clone(), records));
        }
    }
    match expected {
        Some(folder) if std::env::var_os(BLESS).is_some_and(|value| value == "1") => {
            if failures.is_empty() {
                folder.bless(&read)?;
            } else {
                failures.insert(0, "nothing was blessed, because of these records:".to_owned());
            }
        }
        Some(folder) => failures.extend(folder.compare(&read)?),
        None => {}
    }
    Ok(failures)
}

/// The files that the patterns of `key` match, each of which must give one that is not left out.
fn files_of(
    chain: &DeclaredChain,
    key: &str,
    is_left_out: impl Fn(&Path) -> bool,
) -> Result<BTreeSet<PathBuf>, BoxError> {
    let mut files: BTreeSet<PathBuf> = BTreeSet::new();
    for pattern in one_or_many(&chain.settings[key]) {
        let pattern: &str =
            pattern.as_str().ok_or(format!("`{key}` must be a list of patterns"))?;
        let mut found: Vec<PathBuf> = expand(&chain.folder, pattern, |rest| Ok(matcher(rest)))
            .map_err(|error: BoxError| format!("cannot look for `{pattern}`: {error}"))?;
        let had_matches: bool = !found.is_empty();
        found.retain(|file| !is_left_out(file));
        if found.is_empty() {
            let but: &str =
                if had_matches { " other than rejects or expected results" } else { "" };
            return Err(format!("`{pattern}` in `{key}` matches no file{but}").into());
        }
        files.extend(found);
    }
    Ok(files)
}

/// The line of each record in `file`, and what the type makes of it.
fn read_file(
    chain: &DeclaredChain,
    file: &Path,
    rewrite: ReadAndWrite,
    failures: &mut Vec<String>,
) -> Vec<(usize, Result<Results, RewriteError>)> {
    let records = read_records(file, |_| chain.settings["list"] != false)
        .map_err(|error| failures.push(format!("{}: {error}", chain.show(file))));
    let read = |Record { line, json }: Record| {
        (line, json.map_err(RewriteError::Refused).and_then(|json| Results::of(json, rewrite)))
    };
    records.unwrap_or_default().into_iter().map(read).collect()
}
