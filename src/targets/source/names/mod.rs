//! Name resolution, far enough to know that a path leads nowhere.
//!
//! 1. The walk puts every definition, import and glob of a crate into its [`DefMap`], each with
//!    the condition under which it exists.
//! 2. [`resolver`] follows a path segment by segment, for a set of configurations at once. Those
//!    in which a segment finds nothing become an [`UnresolvedSegment`].
//! 3. For each segment, [`lookup`] searches one module and what its globs bring in. An import that
//!    it meets is resolved then, by [`imports`]. [`foreign`] translates the conditions of another
//!    crate into ours, and [`stdlib`] stands in for the standard library.
//!
//! With `#[cfg(unix)] mod sys;` in a crate for Linux and Windows, `sys::open` finds a module
//! on Linux and goes on into it. On Windows it is unresolved at `sys`, with the hint that `sys` is
//! defined elsewhere. Only such a hint makes it a proof, since a name may have been misread.
//!
//! Every answer errs towards "it may exist": all scopes that could supply a name count, privacy
//! counts only between crates, and no type is inferred. A path that goes on into a struct or an enum
//! is left to [`associated`].

mod associated;
mod def_map;
mod foreign;
mod imports;
mod lookup;
mod resolver;
mod std_traits;
pub mod stdlib;

pub use associated::{AssociatedPath, InherentImpl};
pub use def_map::{
    Adt, AdtId, DefKind, DefMap, Definition, Import, ImportId, MacroId, Module, ModuleId, Namespace,
};
pub use foreign::{DefMapProvider, ForeignCache};
pub use imports::ImportCache;
pub use resolver::{PathOrigin, Resolution, ResolvedDef, Resolver, UnresolvedSegment};
