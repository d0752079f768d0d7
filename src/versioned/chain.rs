//! How types link into a chain, and the walk from a record's version to the reader.

use std::marker::PhantomData;

use serde::de::{DeserializeOwned, Deserializer};

use super::error::BoxError;
use super::profile::VersionLink;
use super::read::pass;
use super::version::{TagValue, TypeTag};

/// A type that is one version of a JSON format.
///
/// serde's `Serialize` and `Deserialize` give the payload, and [`From`] or [`TryFrom`] give the
/// migrations. A type that is only ever read needs no `Serialize`.
///
/// [`chain!`](crate::chain!) implements this trait for a whole chain, and is the way to give it a
/// tag of your own or aliases. Implement it by hand for a generic type, or to choose a name.
///
/// ```
/// use cargo_safe::Versioned;
///
/// #[derive(serde::Deserialize)]
/// struct PortV0(String);
///
/// #[derive(serde::Deserialize)]
/// struct Port(u16);
///
/// impl Versioned for PortV0 {
///     const VERSION: Option<i32> = Some(0);
///     type Older = ();
///     type Newer = ();
/// }
///
/// impl Versioned for Port {
///     const VERSION: Option<i32> = Some(1);
///     type Older = PortV0;
///     type Newer = ();
/// }
///
/// impl TryFrom<PortV0> for Port {
///     type Error = std::num::ParseIntError;
///
///     fn try_from(old: PortV0) -> Result<Self, Self::Error> {
///         old.0.parse().map(Port)
///     }
/// }
///
/// let port: Port = cargo_safe::from_str(r#"{"~v": 0, "~d": "8080"}"#)?;
/// assert_eq!(port.0, 8080);
/// # Ok::<(), cargo_safe::Error>(())
/// ```
///
/// # Inconsistent chains do not compile
///
/// A missing migration is a type error. The faults below are found when code that reads or writes
/// the type is built, so `cargo build` and `cargo test` report them and `cargo check` may not.
///
/// Two types that one reader takes share a version:
///
/// ```compile_fail,E0080
/// # use cargo_safe::Versioned;
/// # #[derive(serde::Deserialize)] struct A;
/// # #[derive(serde::Deserialize)] struct B;
/// # impl From<A> for B { fn from(_: A) -> B { B } }
/// impl Versioned for A { const VERSION: Option<i32> = Some(1); type Older = (); type Newer = (); }
/// impl Versioned for B { const VERSION: Option<i32> = Some(1); type Older = A; type Newer = (); }
/// cargo_safe::testing::assert_consistent::<B>();
/// ```
///
/// An untagged type is not the oldest:
///
/// ```compile_fail,E0080
/// # use cargo_safe::Versioned;
/// # #[derive(serde::Deserialize)] struct A;
/// # #[derive(serde::Deserialize)] struct B;
/// # impl From<A> for B { fn from(_: A) -> B { B } }
/// impl Versioned for A { const VERSION: Option<i32> = Some(1); type Older = (); type Newer = (); }
/// impl Versioned for B { const VERSION: Option<i32> = None; type Older = A; type Newer = (); }
/// cargo_safe::testing::assert_consistent::<B>();
/// ```
///
/// Following `Older` leads in a circle:
///
/// ```compile_fail,E0391
/// # use cargo_safe::Versioned;
/// # #[derive(serde::Deserialize)] struct A;
/// # #[derive(serde::Deserialize)] struct B;
/// # impl From<A> for B { fn from(_: A) -> B { B } }
/// # impl From<B> for A { fn from(_: B) -> A { A } }
/// impl Versioned for A { const VERSION: Option<i32> = Some(1); type Older = B; type Newer = (); }
/// impl Versioned for B { const VERSION: Option<i32> = Some(2); type Older = A; type Newer = (); }
/// cargo_safe::testing::assert_consistent::<B>();
/// ```
pub trait Versioned: Sized {
    /// The number in this type's tag, or `None` for a format that has no tag.
    ///
    /// It is a name: unique in the chain, in any order. Only the oldest type may be untagged.
    /// It is also `None` where [`chain!`](crate::chain!) gives the type a string for its version:
    /// [`Profile::tag_value`](crate::Profile::tag_value) tells the two apart.
    const VERSION: Option<i32>;

    /// Set by `chain!` only. This is no API, and may change in any release.
    #[doc(hidden)]
    const __TAG: TypeTag = TypeTag::numbered(Self::VERSION);

    /// The previous version, or `()`. This type reads it, and every version older than it.
    type Older: Source<Self>;

    /// The next version, or `()`. This type reads it, but none beyond it.
    type Newer: Source<Self>;

    /// What errors and the [`Profile`](crate::Profile) call this type.
    ///
    /// The default is its Rust name without the module path.
    fn name() -> &'static str {
        let full: &str = std::any::type_name::<Self>();
        let path: &str = full.split('<').next().unwrap_or(full);
        &full[path.rfind("::").map_or(0, |at| at + 2)..]
    }
}

/// What `T` can name as its [`Older`](Versioned::Older) or [`Newer`](Versioned::Newer) version.
///
/// That is `()` for none, or a [`Versioned`] and deserializable type that converts to `T` with
/// [`From`] or [`TryFrom`]. The conversion's error may be any type that converts to
/// `Box<dyn Error + Send + Sync>`, `String` included. This trait is sealed.
#[diagnostic::on_unimplemented(
    message = "`{T}` cannot migrate from `{Self}`",
    note = "`{Self}` needs `Versioned` and `Deserialize`, and `{T}` needs `From<{Self}>` or `TryFrom<{Self}>`",
    note = "write `()` where there is no such version"
)]
pub trait Source<T>: Step<T> {}

impl<T> Source<T> for () {}

impl<S, T> Source<T> for S
where
    S: Versioned + DeserializeOwned,
    T: Versioned + TryFrom<S, Error: Into<BoxError>>,
{
}

/// The workings of [`Source`], out of reach of other crates.
pub trait Step<T> {
    /// This version and those before it.
    #[doc(hidden)]
    const HISTORY: Option<&'static VersionLink>;

    /// Reads a payload of this version or an older one, and migrates it to `T`.
    #[doc(hidden)]
    fn step<'de, P>(version: Option<TagValue<'_>>, payload: P) -> Result<T, StepError<P::Error>>
    where
        P: Payload<'de>;
}

/// JSON that waits to be told which type of the chain it holds.
pub trait Payload<'de> {
    type Error;

    fn read<P: DeserializeOwned>(self) -> Result<P, Self::Error>;
}

/// A payload that is all that a deserializer gives.
pub(super) struct Whole<D>(pub(super) D);

impl<'de, D: Deserializer<'de>> Payload<'de> for Whole<D> {
    type Error = D::Error;

    #[inline]
    fn read<P: DeserializeOwned>(self) -> Result<P, D::Error> {
        P::deserialize(self.0)
    }
}

/// Why a payload did not become the reader's type.
#[derive(Debug)]
pub enum StepError<E> {
    UnknownVersion,
    Payload(E),
    Migration { from: &'static str, to: &'static str, cause: BoxError },
}

impl<T> Step<T> for () {
    const HISTORY: Option<&'static VersionLink> = None;

    fn step<'de, P: Payload<'de>>(_: Option<TagValue<'_>>, _: P) -> Result<T, StepError<P::Error>> {
        Err(StepError::UnknownVersion)
    }
}

impl<S, T> Step<T> for S
where
    S: Versioned + DeserializeOwned,
    T: Versioned + TryFrom<S, Error: Into<BoxError>>,
{
    const HISTORY: Option<&'static VersionLink> = Some(&VersionLink::of::<S>());

    fn step<'de, P>(version: Option<TagValue<'_>>, payload: P) -> Result<T, StepError<P::Error>>
    where
        P: Payload<'de>,
    {
        let source: S = own_or_older(version, payload)?;
        pass::suspend(|| T::try_from(source)).map_err(|cause| StepError::Migration {
            from: S::name(),
            to: T::name(),
            cause: cause.into(),
        })
    }
}

/// Reads a payload of any version that `T` takes.
#[inline]
pub(super) fn migrate<'de, T, P>(
    version: Option<TagValue<'_>>,
    payload: P,
) -> Result<T, StepError<P::Error>>
where
    T: Versioned + DeserializeOwned,
    P: Payload<'de>,
{
    match T::Newer::HISTORY {
        Some(newer) if newer.tag.stands_for(version) => T::Newer::step(version, payload),
        _ => own_or_older(version, payload),
    }
}

#[inline]
fn own_or_older<'de, T, P>(
    version: Option<TagValue<'_>>,
    payload: P,
) -> Result<T, StepError<P::Error>>
where
    T: Versioned + DeserializeOwned,
    P: Payload<'de>,
{
    if TypeTag::of::<T>().stands_for(version) {
        payload.read().map_err(StepError::Payload)
    } else {
        T::Older::step(version, payload)
    }
}

/// A reference is written as the value itself.
impl<T: Versioned> Versioned for &T {
    const VERSION: Option<i32> = T::VERSION;
    const __TAG: TypeTag = T::__TAG;
    type Older = ();
    type Newer = ();

    fn name() -> &'static str {
        T::name()
    }
}

/// A box has the chain of its content.
impl<T: Versioned> Versioned for Box<T> {
    const VERSION: Option<i32> = T::VERSION;
    const __TAG: TypeTag = T::__TAG;
    type Older = Boxing<T::Older>;
    type Newer = Boxing<T::Newer>;

    fn name() -> &'static str {
        T::name()
    }
}

/// The source `S`, with the result put in a box.
#[derive(Debug)]
pub struct Boxing<S>(PhantomData<S>);

#[doc(hidden)]
impl<T, S: Source<T>> Source<Box<T>> for Boxing<S> {}

impl<T, S: Source<T>> Step<Box<T>> for Boxing<S> {
    const HISTORY: Option<&'static VersionLink> = S::HISTORY;

    fn step<'de, P>(
        version: Option<TagValue<'_>>,
        payload: P,
    ) -> Result<Box<T>, StepError<P::Error>>
    where
        P: Payload<'de>,
    {
        S::step(version, payload).map(Box::new)
    }
}
