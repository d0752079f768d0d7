//! The `chain!` macro, and what its expansion calls.

use super::version::{TagValue, TypeTag};

/// Declares a chain: its versions, oldest first, each with the type that it is read as.
///
/// This implements [`Versioned`](crate::Versioned) for each type. Every type after the first needs
/// `From` the one before it, or `TryFrom` if the step can fail.
///
/// ```
/// use serde::{Deserialize, Serialize};
///
/// #[derive(Deserialize)]
/// struct TimeoutV1 { secs: u64 }
///
/// #[derive(Serialize, Deserialize)]
/// struct Timeout { millis: u64 }
///
/// cargo_safe::chain! {
///     tag = "version";
///     "0.2" | "0.1" => TimeoutV1,
///     "0.3" => Timeout,
/// }
///
/// impl From<TimeoutV1> for Timeout {
///     fn from(old: TimeoutV1) -> Self {
///         Timeout { millis: old.secs * 1000 }
///     }
/// }
///
/// let timeout: Timeout = cargo_safe::from_str(r#"{"secs": 2, "version": "0.1"}"#)?;
/// assert_eq!(cargo_safe::to_string(&timeout)?, r#"{"version":"0.3","millis":2000}"#);
/// # Ok::<(), cargo_safe::Error>(())
/// ```
///
/// | Line | Meaning |
/// |---|---|
/// | `tag = "version";` | The key that holds the version. It is optional and comes first. Without it, tags are `"!v"` |
/// | `2 => Type,` | A version is a 32-bit integer, or with `tag` also a string |
/// | `"0.2" \| "0.1" => Type,` | The type writes the first version, and also reads the others, its aliases |
/// | `untagged => Type,` | Records without a tag. Only the first entry may be untagged |
/// | `#[reverse] 2 => Type,` | The type also reads the next version, and needs `From` or `TryFrom` that version's type |
///
/// A version must be unique, and need not be higher than the one before. The types must be defined
/// in your crate, so wrap another crate's type in a newtype. If the newest type is `pub`, the older
/// ones must be too, but they can stay in a private module.
///
/// A mistake in the declaration is an error of `cargo check`:
///
/// ```compile_fail,E0080
/// # #[derive(serde::Deserialize)] struct Old;
/// # struct New;
/// # impl From<Old> for New { fn from(_: Old) -> New { New } }
/// // error: version 1 is in the chain twice
/// cargo_safe::chain! { 1 => Old, 2 | 1 => New }
/// ```
///
/// # Tags
///
/// A tag may be anywhere at the top level of its record. A record that has one, even a damaged one,
/// is never read as untagged. `36.0` is version `36`, and `"36"` is not. A tag of the wrong JSON
/// type is a [`MalformedTag`](crate::ErrorKind::MalformedTag), and so is a repeated one. Other
/// repeated keys are read as serde_json reads them, although `audit-json` refuses them all.
///
/// Your type does not see the tag, so `deny_unknown_fields`, `flatten` and maps work as usual.
/// [`to_string`](crate::to_string) describes the default tags.
///
/// # A key of your own
///
/// With `tag`, the type must be a struct, a map, or an enum variant that is written as an object.
///
/// It may have a field for the tag, though not inside a flattened struct. That field gets the
/// record's version, and is written in its place with the type's version. So a conversion may copy
/// the old version into it. If it holds anything but `null` or a version of the chain, writing
/// fails, so that no data is overwritten.
///
/// A chain in `Cargo.toml` with `tag = "/version"` reads and writes the same records. There, write
/// each alias as a separate version, with `migrate = "."` between it and the one it stands for.
#[macro_export]
macro_rules! chain {
    (tag = $key:literal; $($entries:tt)*) => {
        const _: () = {
            const __KEY: ::core::option::Option<&str> = ::core::option::Option::Some($key);
            ::core::assert!(
                !::core::matches!($key.as_bytes(), [b'/', ..]),
                "`tag` is a key at the top of the record, not a JSON pointer: leave out the `/`"
            );
            ::core::assert!(
                $crate::__private::needs_no_escape($key),
                "`tag` cannot hold a quote, a backslash or a control character"
            );
            $crate::__chain_entries! { [] [()] [] $($entries)* }
        };
    };
    ($($entries:tt)*) => {
        const _: () = {
            const __KEY: ::core::option::Option<&str> = ::core::option::Option::None;
            $crate::__chain_entries! { [] [()] [] $($entries)* }
        };
    };
}

/// Takes one entry at a time. Before the entries stand the versions so far, the last type but one,
/// and the last entry, which waits to learn its next type.
#[doc(hidden)]
#[macro_export]
macro_rules! __chain_entries {
    ([] [$older:ty] [] $(#[$flag:ident])? untagged => $type:ty $(, $($rest:tt)*)?) => {
        $crate::__chain_entries! { [] [$older] [[$($flag)?] [] $type] $($($rest)*)? }
    };
    ([] [$older:ty] [] $(#[$flag:ident])? $($version:literal)|+ => $type:ty $(, $($rest:tt)*)?) => {
        $crate::__chain_entries! {
            [$($version,)+] [$older] [[$($flag)?] [$($version,)+] $type] $($($rest)*)?
        }
    };
    (
        [$($all:literal,)*] [$older:ty] [$last_flag:tt $last_versions:tt $last:ty]
        $(#[$flag:ident])? $($version:literal)|+ => $type:ty $(, $($rest:tt)*)?
    ) => {
        $crate::__chain_type! { $last_flag $last_versions $last, $older, $type }
        $crate::__chain_entries! {
            [$($all,)* $($version,)+] [$last] [[$($flag)?] [$($version,)+] $type] $($($rest)*)?
        }
    };
    ([$($all:literal,)*] [$older:ty] [$last_flag:tt $last_versions:tt $last:ty]) => {
        $crate::__chain_type! { $last_flag $last_versions $last, $older }
        const __VERSIONS: &[$crate::TagValue<'static>] = &[$($crate::__chain_version!($all)),*];
        $(
            ::core::assert!(
                $crate::__private::count(__VERSIONS, $crate::__chain_version!($all)) == 1,
                "{}",
                ::core::concat!("version ", ::core::stringify!($all), " is in the chain twice")
            );
            ::core::assert!(
                __KEY.is_some()
                    || ::core::matches!($crate::__chain_version!($all), $crate::TagValue::Integer(_)),
                "{}",
                ::core::concat!(
                    "version ", ::core::stringify!($all), " is a string, which needs a key of its ",
                    "own: start the chain with a line such as `tag = \"version\";`"
                )
            );
        )*
    };
    ($all:tt $older:tt []) => {
        ::core::compile_error!("a chain needs at least one entry, such as `1 => Type`");
    };
    ($all:tt $older:tt [$($last:tt)+] $(#[$flag:ident])? untagged $($rest:tt)*) => {
        $crate::__chain_error!("only the first entry of a chain may be `untagged`");
    };
    ($all:tt $older:tt $last:tt tag $($rest:tt)*) => {
        $crate::__chain_error!(
            "`tag` takes one key and comes before the entries, as in `tag = \"version\";`"
        );
    };
    ($all:tt $older:tt $last:tt $($rest:tt)+) => {
        $crate::__chain_error!(::core::concat!(
            "expected entries such as `1 => Old, 2 => New` or `\"0.2\" | \"0.1\" => Type`, where ",
            "each version is a literal, but found `", ::core::stringify!($($rest)+), "`"
        ));
    };
}

/// Ends a declaration early. The types before the mistake still need their list of versions.
#[doc(hidden)]
#[macro_export]
macro_rules! __chain_error {
    ($message:expr) => {
        const __VERSIONS: &[$crate::TagValue<'static>] = &[];
        ::core::compile_error!($message);
    };
}

/// Implements `Versioned`: `[flag] [versions] Type, Older, Next`.
#[doc(hidden)]
#[macro_export]
macro_rules! __chain_type {
    ([] $versions:tt $type:ty, $older:ty $(, $next:ty)?) => {
        $crate::__chain_type! { [reverse] $versions $type, $older, () }
    };
    ([reverse] [$($version:literal,)*] $type:ty, $older:ty, $newer:ty) => {
        impl $crate::Versioned for $type {
            const VERSION: ::core::option::Option<i32> =
                $crate::__private::number(<Self as $crate::Versioned>::__TAG);
            const __TAG: $crate::__private::TypeTag = $crate::__private::type_tag(
                __KEY,
                &[$($crate::__chain_version!($version)),*],
                __VERSIONS,
            );
            type Older = $older;
            type Newer = $newer;
        }
    };
    ([reverse] $versions:tt $type:ty, $older:ty) => {
        ::core::compile_error!("`#[reverse]` reads the next version, and the last entry has none");
    };
    ([$flag:ident] $($rest:tt)*) => {
        ::core::compile_error!(::core::concat!(
            "there is no `#[", ::core::stringify!($flag), "]`; an entry may only have `#[reverse]`"
        ));
    };
}

#[doc(hidden)]
#[macro_export]
macro_rules! __chain_version {
    ($version:literal) => {
        $crate::__private::tag_value(&$version, ::core::concat!($version))
    };
}

/// The type of a literal that may be a version.
#[diagnostic::on_unimplemented(
    message = "a version is a 32-bit integer or a string, not `{Self}`",
    label = "write it as the records do, such as `7` or `\"0.7\"`"
)]
pub trait VersionLiteral {
    /// Whether it is a string.
    const IS_TEXT: bool;
}

impl VersionLiteral for i32 {
    const IS_TEXT: bool = false;
}

impl VersionLiteral for &str {
    const IS_TEXT: bool = true;
}

/// The version that a literal stands for. A `const fn` cannot call a trait's method, so the
/// literal gives only its type, and `text` gives its value.
#[must_use]
pub const fn tag_value<L: VersionLiteral>(_: &L, text: &'static str) -> TagValue<'static> {
    match i32::from_str_radix(text, 10) {
        _ if L::IS_TEXT => TagValue::Text(text),
        Ok(integer) => TagValue::Integer(integer),
        Err(_) => panic!("an integer version must fit in 32 bits"),
    }
}

/// The tag of a type that writes the first of `versions`.
#[must_use]
pub const fn type_tag(
    key: Option<&'static str>,
    versions: &'static [TagValue<'static>],
    declared: &'static [TagValue<'static>],
) -> TypeTag {
    match versions {
        [] => TypeTag { key, version: None, aliases: &[], declared },
        [version, aliases @ ..] => TypeTag { key, version: Some(*version), aliases, declared },
    }
}

/// The [`VERSION`](crate::Versioned::VERSION) of a type with this tag.
#[must_use]
pub const fn number(tag: TypeTag) -> Option<i32> {
    match tag.version {
        Some(version) => version.integer(),
        None => None,
    }
}

/// Whether JSON spells `key` as it is, so that it can be compared with JSON text.
#[must_use]
pub const fn needs_no_escape(key: &str) -> bool {
    let mut bytes: &[u8] = key.as_bytes();
    while let [first, rest @ ..] = bytes {
        if matches!(first, b'"' | b'\\' | ..b' ') {
            return false;
        }
        bytes = rest;
    }
    true
}
