//! Versioned values inside the standard containers, each with its own tag.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet, VecDeque};
use std::hash::{BuildHasher, Hash};
use std::rc::Rc;
use std::sync::Arc;

use serde::de::{self, DeserializeOwned};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::chain::Versioned;
use super::read::{self, Lookahead};
use super::write;

/// What [`from_str`](crate::from_str) and its siblings can read.
///
/// That is a [`Versioned`] type with `Deserialize`, or any nesting of such types in `Option`, `Vec`,
/// `VecDeque`, arrays, sets, the values of maps, tuples of up to eight, `Rc` and `Arc`. Numbers,
/// strings, booleans and [`serde_json::Value`] may stand among them, and have no tag.
/// This trait is sealed: implement [`Versioned`].
#[diagnostic::on_unimplemented(
    note = "implement `Versioned` and `Deserialize` for the type, or for the items in it"
)]
pub trait Readable: Read {}

/// What [`to_string`](crate::to_string) and its siblings can write.
///
/// That is a [`Versioned`] type with `Serialize`, the containers of [`Readable`], and slices.
/// This trait is sealed: implement [`Versioned`].
#[diagnostic::on_unimplemented(
    note = "implement `Versioned` and `Serialize` for the type, or for the items in it"
)]
pub trait Writable: Write {}

impl<T: Read> Readable for T {}
impl<T: Write + ?Sized> Writable for T {}

/// The workings of [`Readable`], out of reach of other crates.
pub trait Read: Sized {
    #[doc(hidden)]
    fn read_tagged<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error>;

    /// Reads a whole document in a streaming pass.
    #[doc(hidden)]
    #[inline]
    fn read_document<'de, D>(deserializer: D, _: Lookahead<'_>) -> Result<Self, D::Error>
    where
        D: Deserializer<'de>,
    {
        Self::read_tagged(deserializer)
    }
}

/// The workings of [`Writable`], out of reach of other crates.
pub trait Write {
    #[doc(hidden)]
    fn write_tagged<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error>;
}

/// Makes serde itself read and write a value with its tags.
///
/// Use it where other code calls serde_json, as in a web framework's `Json<Tagged<Order>>`, or for
/// the items of a container that [`Readable`] does not list.
///
/// ```
/// # #[derive(serde::Serialize, serde::Deserialize)]
/// # struct Order { id: u32 }
/// # impl cargo_safe::Versioned for Order {
/// #     const VERSION: Option<i32> = Some(2);
/// #     type Older = ();
/// #     type Newer = ();
/// # }
/// use cargo_safe::Tagged;
///
/// let Tagged(order): Tagged<Order> = serde_json::from_str(r#"{"id": 7, "!v": 2}"#)?;
/// assert_eq!(serde_json::to_string(&Tagged(&order))?, r#"{"!v":2,"id":7}"#);
/// # Ok::<(), serde_json::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Tagged<T>(
    /// The value.
    pub T,
);

impl<'de, T: Readable> Deserialize<'de> for Tagged<T> {
    #[inline]
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        T::read_tagged(deserializer).map(Tagged)
    }
}

impl<T: Writable> Serialize for Tagged<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.write_tagged(serializer)
    }
}

/// [`Tagged`] for a reference to any writable value.
pub(super) struct TaggedRef<'a, T: ?Sized>(pub(super) &'a T);

impl<T: Write + ?Sized> Serialize for TaggedRef<'_, T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.write_tagged(serializer)
    }
}

/// Implements [`Read`]: `[generics] Type, |deserializer| body`.
macro_rules! readable {
    ([$($generics:tt)*] $type:ty, |$deserializer:ident| $body:expr) => {
        impl<$($generics)*> Read for $type {
            #[inline]
            fn read_tagged<'de, D: Deserializer<'de>>($deserializer: D) -> Result<Self, D::Error> {
                $body
            }
        }
    };
}

/// Implements [`Write`]: `[generics] Type, |value, serializer| body`.
macro_rules! writable {
    ([$($generics:tt)*] $type:ty, |$value:ident, $serializer:ident| $body:expr) => {
        impl<$($generics)*> Write for $type {
            fn write_tagged<S: Serializer>(&self, $serializer: S) -> Result<S::Ok, S::Error> {
                let $value = self;
                $body
            }
        }
    };
}

impl<T: Versioned + DeserializeOwned> Read for T {
    #[inline]
    fn read_tagged<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        read::record(deserializer)
    }

    #[inline]
    fn read_document<'de, D>(deserializer: D, lookahead: Lookahead<'_>) -> Result<Self, D::Error>
    where
        D: Deserializer<'de>,
    {
        read::outermost_record(deserializer, lookahead)
    }
}

writable!([T: Versioned + Serialize] T, |value, s| write::record(value, s));

readable!([T: Read] Option<T>, |d| Ok(Option::deserialize(d)?.map(|Tagged(item)| item)));
writable!([T: Write] Option<T>, |value, s| value.as_ref().map(TaggedRef).serialize(s));

readable!([T: Read] Rc<T>, |d| T::read_tagged(d).map(Rc::new));
readable!([T: Read] Arc<T>, |d| T::read_tagged(d).map(Arc::new));
writable!([T: Write + ?Sized] Rc<T>, |value, s| T::write_tagged(value, s));
writable!([T: Write + ?Sized] Arc<T>, |value, s| T::write_tagged(value, s));

readable!([T: Read] Vec<T>, |d| read_items(d));
readable!([T: Read] VecDeque<T>, |d| read_items(d));
readable!([T: Read + Ord] BTreeSet<T>, |d| read_items(d));
readable!([T: Read + Eq + Hash, H: BuildHasher + Default] HashSet<T, H>, |d| read_items(d));
readable!([T: Read, const N: usize] [T; N], |d| {
    Self::try_from(Vec::<T>::read_tagged(d)?).map_err(|items| {
        de::Error::invalid_length(items.len(), &format!("an array of length {N}").as_str())
    })
});
writable!([T: Write] [T], |items, s| write_items(items, s));
writable!([T: Write] Vec<T>, |items, s| write_items(items, s));
writable!([T: Write] VecDeque<T>, |items, s| write_items(items, s));
writable!([T: Write] BTreeSet<T>, |items, s| write_items(items, s));
writable!([T: Write, H] HashSet<T, H>, |items, s| write_items(items, s));
writable!([T: Write, const N: usize] [T; N], |items, s| write_items(items, s));

readable!([K: DeserializeOwned + Ord, T: Read] BTreeMap<K, T>, |d| {
    Ok(BTreeMap::deserialize(d)?.into_iter().map(|(key, Tagged(item))| (key, item)).collect())
});
readable!([K: DeserializeOwned + Eq + Hash, T: Read, H: BuildHasher + Default] HashMap<K, T, H>, |d| {
    let entries = HashMap::<K, Tagged<T>, H>::deserialize(d)?.into_iter();
    Ok(entries.map(|(key, Tagged(item))| (key, item)).collect())
});
writable!([K: Serialize, T: Write] BTreeMap<K, T>, |map, s| write_entries(map, s));
writable!([K: Serialize, T: Write, H] HashMap<K, T, H>, |map, s| write_entries(map, s));

macro_rules! tuples {
    ($(($($index:tt $item:ident)+))+) => {$(
        readable!([$($item: Read),+] ($($item,)+), |d| {
            let items = <($(Tagged<$item>,)+)>::deserialize(d)?;
            Ok(($(items.$index.0,)+))
        });
        writable!([$($item: Write),+] ($($item,)+), |items, s| {
            ($(TaggedRef(&items.$index),)+).serialize(s)
        });
    )+};
}

tuples! {
    (0 T0)
    (0 T0 1 T1)
    (0 T0 1 T1 2 T2)
    (0 T0 1 T1 2 T2 3 T3)
    (0 T0 1 T1 2 T2 3 T3 4 T4)
    (0 T0 1 T1 2 T2 3 T3 4 T4 5 T5)
    (0 T0 1 T1 2 T2 3 T3 4 T4 5 T5 6 T6)
    (0 T0 1 T1 2 T2 3 T3 4 T4 5 T5 6 T6 7 T7)
}

macro_rules! plain {
    ($($type:ty),+) => {$(
        readable!([] $type, |d| Self::deserialize(d));
        writable!([] $type, |value, s| value.serialize(s));
    )+};
}

plain!(i8, i16, i32, i64, i128, isize, u8, u16, u32, u64, u128, usize);
plain!(f32, f64, bool, char, String, serde_json::Value);
writable!([] & str, |value, s| value.serialize(s));

fn read_items<'de, T, C, D>(deserializer: D) -> Result<C, D::Error>
where
    T: Read,
    C: FromIterator<T> + IntoIterator<Item = T>,
    D: Deserializer<'de>,
{
    let items: Vec<Tagged<T>> = Vec::deserialize(deserializer)?;
    Ok(items.into_iter().map(|Tagged(item)| item).collect())
}

fn write_items<'a, T: Write + 'a, S: Serializer>(
    items: impl IntoIterator<Item = &'a T>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(items.into_iter().map(TaggedRef))
}

fn write_entries<'a, K: Serialize, T: Write + 'a, S: Serializer>(
    map: impl IntoIterator<Item = (K, &'a T)>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_map(map.into_iter().map(|(key, item)| (key, TaggedRef(item))))
}
