//! A package's licence, as valid SPDX where that takes no guess.

use spdx::{Expression, ParseMode};

use crate::project::graph::Package;

#[derive(Debug, PartialEq, Eq, serde::Serialize)]
#[serde(untagged)]
pub enum License {
    Spdx(String),
    /// As the manifest has it.
    Text(String),
}

impl License {
    pub fn of(package: &Package) -> Option<License> {
        package.license.as_deref().filter(|text| !text.trim().is_empty()).map(License::parse)
    }

    /// Cargo once wrote `OR` as a slash. That, and the case of an operator, is all that is mended.
    fn parse(text: &str) -> License {
        let spaced = text.replace('/', " OR ");
        let words = spaced.split_whitespace().map(|word| match word {
            "or" | "and" | "with" => word.to_uppercase(),
            _ => word.to_owned(),
        });
        let expression = words.collect::<Vec<String>>().join(" ");
        let mode = ParseMode {
            allow_deprecated: true,
            allow_postfix_plus_on_gpl: true,
            ..ParseMode::STRICT
        };
        // Beside an `AND`, nobody knows which of the two binds closer.
        let is_ambiguous =
            text.contains('/') && expression.contains(" AND ") && !text.contains('(');
        match Expression::parse_mode(&expression, mode) {
            Ok(_) if !is_ambiguous => License::Spdx(expression),
            _ => License::Text(text.to_owned()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn old_spellings_are_mended_and_nothing_is_guessed() {
        for old in ["MIT/Apache-2.0", "MIT / Apache-2.0", "MIT or Apache-2.0", "MIT OR  Apache-2.0"]
        {
            assert_eq!(License::parse(old), License::Spdx("MIT OR Apache-2.0".to_owned()));
        }
        for valid in
            ["GPL-3.0", "LGPL-2.1+", "(MIT OR Apache-2.0) AND Unicode-3.0", "LicenseRef-own"]
        {
            assert_eq!(License::parse(valid), License::Spdx(valid.to_owned()));
        }
        for text in ["Apache 2", "BSD", "see https://example.com/terms", "MIT/ISC AND Zlib"] {
            assert_eq!(License::parse(text), License::Text(text.to_owned()));
        }
    }
}
