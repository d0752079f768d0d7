//! The few kinds of value that decide what a build script does.

use crate::project::platform::SINGLE_VALUED;
use crate::targets::source::cfg::CrateCfgs;
use crate::targets::source::configs::ConfigId;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ScriptValue {
    Unknown,
    Bool(bool),
    Text(String),
    /// `Some` or `Ok`.
    Present(Box<ScriptValue>),
    /// `None` or `Err`.
    Absent,
    /// A tuple, an array or an iterator.
    List(Vec<ScriptValue>),
}

impl ScriptValue {
    pub fn text(text: &str) -> ScriptValue {
        ScriptValue::Text(text.to_owned())
    }

    pub fn truth(&self) -> Option<bool> {
        if let ScriptValue::Bool(truth) = self { Some(*truth) } else { None }
    }

    pub fn of_truth(truth: Option<bool>) -> ScriptValue {
        truth.map_or(ScriptValue::Unknown, ScriptValue::Bool)
    }

    fn of_option(value: Option<ScriptValue>) -> ScriptValue {
        value.map_or(ScriptValue::Absent, |value| ScriptValue::Present(Box::new(value)))
    }

    pub fn equals(&self, other: &ScriptValue) -> Option<bool> {
        match (self, other) {
            (ScriptValue::Bool(_), ScriptValue::Bool(_))
            | (ScriptValue::Text(_), ScriptValue::Text(_)) => Some(self == other),
            (ScriptValue::Present(one), ScriptValue::Present(other)) => one.equals(other),
            (ScriptValue::Present(_), ScriptValue::Absent)
            | (ScriptValue::Absent, ScriptValue::Present(_)) => Some(false),
            _ => None,
        }
    }

    /// `fallback` is the argument before the closure, if there is one.
    pub fn method_with_closure(
        self,
        name: &str,
        fallback: Option<ScriptValue>,
        mut apply: impl FnMut(&ScriptValue) -> ScriptValue,
    ) -> ScriptValue {
        use ScriptValue::{Absent, Bool, List, Present, Unknown};
        match (self, name) {
            (Present(inner), "map") => Present(Box::new(apply(&inner))),
            (Present(inner), "and_then" | "map_or" | "is_some_and" | "is_ok_and") => apply(&inner),
            (Present(inner), "unwrap_or_else") => *inner,
            (Absent, "map" | "and_then") => Absent,
            (Absent, "is_some_and" | "is_ok_and") => Bool(false),
            (Absent, "map_or") => fallback.unwrap_or(Unknown),
            (List(all), "any") => {
                ScriptValue::of_truth(any(all.iter().map(|it| apply(it).truth())))
            }
            _ => Unknown,
        }
    }

    pub fn method(self, name: &str, arguments: &[ScriptValue]) -> ScriptValue {
        use ScriptValue::{Absent, Bool, List, Present, Text, Unknown};
        match (self, name, arguments) {
            (same, "as_str" | "as_ref" | "as_deref" | "clone" | "to_owned", []) => same,
            (same @ (Present(_) | Absent), "ok", []) => same,
            (same @ Text(_), "to_string" | "to_string_lossy" | "into_owned", []) => same,
            (same @ List(_), "iter" | "collect" | "as_slice", []) => same,
            (same @ Text(_), "to_str" | "into_string", []) => Present(Box::new(same)),
            (
                Present(inner),
                "unwrap" | "expect" | "unwrap_or" | "unwrap_or_else" | "unwrap_or_default",
                _,
            ) => *inner,
            (Absent, "unwrap_or", [fallback]) => fallback.clone(),
            (Absent, "unwrap_or_default", []) => ScriptValue::text(""),
            (Present(_), "is_ok" | "is_some", []) | (Absent, "is_err" | "is_none", []) => {
                Bool(true)
            }
            (Absent, "is_ok" | "is_some", []) | (Present(_), "is_err" | "is_none", []) => {
                Bool(false)
            }
            (one, "eq", [other]) => ScriptValue::of_truth(one.equals(other)),
            (Text(text), "is_empty", []) => Bool(text.is_empty()),
            (Text(text), "to_lowercase" | "to_ascii_lowercase", []) => Text(text.to_lowercase()),
            (Text(text), "contains", [Text(part)]) => Bool(text.contains(part)),
            (Text(text), "starts_with", [Text(part)]) => Bool(text.starts_with(part)),
            (Text(text), "ends_with", [Text(part)]) => Bool(text.ends_with(part)),
            (Text(text), "split", [Text(separator)]) => {
                List(text.split(separator).map(ScriptValue::text).collect())
            }
            (List(all), "contains", [wanted]) => {
                ScriptValue::of_truth(any(all.iter().map(|it| it.equals(wanted))))
            }
            _ => Unknown,
        }
    }
}

pub fn any(truths: impl IntoIterator<Item = Option<bool>>) -> Option<bool> {
    // Every one is worked out, since that may bind names.
    let mut so_far: Option<bool> = Some(false);
    for truth in truths {
        if so_far != Some(true) && truth != Some(false) {
            so_far = truth;
        }
    }
    so_far
}

pub fn all(truths: impl IntoIterator<Item = Option<bool>>) -> Option<bool> {
    any(truths.into_iter().map(|truth| truth.map(|truth| !truth))).map(|truth| !truth)
}

/// An environment variable as Cargo sets it for a build script. The user's own are unknown.
pub fn variable(crate_cfgs: &CrateCfgs<'_>, config: ConfigId, name: &str) -> ScriptValue {
    let (universe, krate) = (crate_cfgs.targets.universe, crate_cfgs.krate);
    let index = krate.configs[config].target;
    let target = universe.variant(index);
    let has =
        |key: &str, value: Option<&str>| crate_cfgs.targets.atom(key, value).surely.contains(index);
    let present = |text: &str| ScriptValue::of_option(Some(ScriptValue::text(text)));
    if let Some(wanted) = name.strip_prefix("CARGO_FEATURE_") {
        let is_named = |feature: &str| feature.to_uppercase().replace('-', "_") == wanted;
        let is_on =
            krate.features.iter().any(|(feature, on)| on.contains(config) && is_named(feature));
        return ScriptValue::of_option(is_on.then(|| ScriptValue::text("1")));
    }
    let key = name.strip_prefix("CARGO_CFG_").unwrap_or_default().to_lowercase();
    match name {
        "TARGET" => present(target.triple()),
        "HOST" => present(universe.variant(krate.configs[config].host).triple()),
        // Only docs.rs sets it.
        "DOCS_RS" => ScriptValue::Absent,
        _ if target.value("target_arch").is_empty() => ScriptValue::Unknown,
        "CARGO_CFG_UNIX" | "CARGO_CFG_WINDOWS" => {
            ScriptValue::of_option(has(&key, None).then(|| ScriptValue::text("")))
        }
        "CARGO_CFG_TARGET_FAMILY" => {
            let mut families = vec!["unix", "wasm", "windows"];
            families.retain(|family| has(&key, Some(family)));
            ScriptValue::of_option(
                (!families.is_empty()).then(|| ScriptValue::Text(families.join(","))),
            )
        }
        _ if SINGLE_VALUED.contains(&key.as_str()) => present(target.value(&key)),
        _ => ScriptValue::Unknown,
    }
}
