//! What the user's crate calls to hand over its types and loaders. Like `program.rs`, it is compiled in the
//! user's project.
//!
//! Which traits a type has is asked by method lookup: a method that needs fewer `&` is preferred, where it applies.

use std::any::{Any, TypeId};
use std::fmt::{Debug, Display};
use std::io::Write as _;
use std::marker::PhantomData;

use serde::Serialize;

use crate::spy::Node;
use crate::{Failure, Output, refusal, unwritable};

/// Reads a record and writes it.
pub type Convert = fn(&[u8], &mut Output) -> Result<(), Failure>;

pub type Read = fn(&[u8]) -> Result<Box<dyn Any>, Failure>;

pub struct Type {
    /// By serde alone.
    pub convert: Convert,
    /// By cargo-safe's library: for a record with its tag, and for a bare payload. It is a loader too.
    pub versioned: Option<([Convert; 2], Read)>,
    /// Writes what a loader has made of a record.
    pub write: fn(&dyn Any, &[u8], &mut Output) -> Result<(), Failure>,
    /// Prints by `Debug` what a loader has made of a record, or else what serde makes of it.
    pub dump: fn(Option<Box<dyn Any>>, &[u8], &mut Output) -> Result<(), Failure>,
    pub trace: fn(&Node) -> bool,
    pub schema: fn() -> Option<String>,
    pub can_write: bool,
    pub can_dump: bool,
    pub id: TypeId,
}

pub struct Loader {
    pub load: Read,
    pub returns: (TypeId, &'static str),
}

#[macro_export]
macro_rules! of_type {
    ($type:ty) => {{
        use $crate::glue::methods::*;
        use $crate::glue::{Traits, parse};
        $crate::glue::Type {
            convert: |text, output| (&Traits::<$type>::ASK).write(&parse(text)?, text, output),
            versioned: (&Traits::<$type>::ASK).versioned(),
            write: |value, text, output| {
                value.downcast_ref().map_or(Ok(()), |value| (&Traits::<$type>::ASK).write(value, text, output))
            },
            dump: |loaded, text, output| match loaded.as_deref().and_then(|it| it.downcast_ref()) {
                Some(value) => (&Traits::<$type>::ASK).dump(value, output),
                None => (&Traits::<$type>::ASK).dump(&parse(text)?, output),
            },
            trace: |node| <$type as $crate::serde::Deserialize>::deserialize(node).is_ok(),
            schema: || (&Traits::<$type>::ASK).schema(),
            can_write: (&Traits::<$type>::ASK).can_write(),
            can_dump: (&Traits::<$type>::ASK).can_dump(),
            id: Traits::<$type>::id().0,
        }
    }};
}

#[macro_export]
macro_rules! of_loader {
    ($function:expr) => {{
        use $crate::glue::methods::*;
        use $crate::glue::{Load, Traits};
        $crate::glue::Loader {
            load: |text| (&&&Traits::of(&$function)).finish(Load::load(&$function, text)?),
            returns: (&&&Traits::of(&$function)).returns(),
        }
    }};
}

/// The program starts here, and so the crate's own `main` is neither run nor in the way.
#[macro_export]
macro_rules! start {
    ($($chain:expr,)*) => {
        #[no_mangle]
        pub extern "C" fn main() -> i32 {
            $crate::run(&[$(|| $chain),*])
        }
    };
}

pub fn parse<'a, T: serde::Deserialize<'a>>(text: &'a [u8]) -> Result<T, Failure> {
    serde_json::from_slice(text).map_err(|error| refusal(&error, (error.line(), error.column()), ""))
}

/// A function that takes a record as an `Input`.
pub trait Load<Input> {
    type Output;
    fn load(&self, text: &[u8]) -> Result<Self::Output, Failure>;
}

macro_rules! inputs {
    ($text:ident: $($input:ty as $mark:literal => $given:expr;)*) => {$(
        impl<F: Fn($input) -> R, R> Load<[(); $mark]> for F {
            type Output = R;
            fn load(&self, $text: &[u8]) -> Result<R, Failure> {
                Ok(self($given))
            }
        }
    )*};
}

inputs! { text:
    &str as 0 => &String::from_utf8_lossy(text);
    String as 1 => String::from_utf8_lossy(text).into_owned();
    &[u8] as 2 => text;
    Vec<u8> as 3 => text.to_vec();
    &serde_json::Value as 4 => &parse(text)?;
    serde_json::Value as 5 => parse(text)?;
}

pub struct Traits<T>(PhantomData<T>);

impl<T> Traits<T> {
    pub const ASK: Traits<T> = Traits(PhantomData);

    pub fn of<F: Load<Input, Output = T>, Input>(_: &F) -> Traits<T> {
        Traits::ASK
    }
}

impl<T: 'static> Traits<T> {
    pub fn id() -> (TypeId, &'static str) {
        (TypeId::of::<T>(), std::any::type_name::<T>())
    }
}

pub mod methods {
    use super::*;
    pub use crate::optional::*;

    pub trait Lacking<T> {
        /// A type that cannot write is taken to keep the record as it is.
        fn write(&self, _: &T, text: &[u8], output: &mut Output) -> Result<(), Failure> {
            output.write_all(text).map_err(unwritable)
        }
        fn can_write(&self) -> bool {
            false
        }
        fn dump(&self, _: &T, _: &mut Output) -> Result<(), Failure> {
            Ok(())
        }
        fn can_dump(&self) -> bool {
            false
        }
        fn versioned(&self) -> Option<([Convert; 2], Read)> {
            None
        }
        fn schema(&self) -> Option<String> {
            None
        }
    }

    impl<T> Lacking<T> for &Traits<T> {}

    pub trait Writes<T: Serialize> {
        fn write(&self, value: &T, _: &[u8], output: &mut Output) -> Result<(), Failure> {
            serde_json::to_writer(output, value).map_err(unwritable)
        }
        fn can_write(&self) -> bool {
            true
        }
    }

    impl<T: Serialize> Writes<T> for Traits<T> {}

    pub trait Dumps<T: Debug> {
        fn dump(&self, value: &T, output: &mut Output) -> Result<(), Failure> {
            write!(output, "{value:#?}").map_err(unwritable)
        }
        fn can_dump(&self) -> bool {
            true
        }
    }

    impl<T: Debug> Dumps<T> for Traits<T> {}

    macro_rules! results {
        ($($name:ident: $receiver:ty, $bound:ident, $form:literal;)*) => {$(
            pub trait $name<T: 'static, E: $bound> {
                fn finish(&self, loaded: Result<T, E>) -> Result<Box<dyn Any>, Failure> {
                    match loaded {
                        Ok(value) => Ok(Box::new(value)),
                        Err(error) => Err(refusal(format!($form, error), (0, 0), "")),
                    }
                }
                fn returns(&self) -> (TypeId, &'static str) {
                    Traits::<T>::id()
                }
            }

            impl<T: 'static, E: $bound> $name<T, E> for $receiver {}
        )*};
    }

    results! {
        ShowsError: &&Traits<Result<T, E>>, Display, "{:#}";
        DumpsError: &Traits<Result<T, E>>, Debug, "{:?}";
    }

    pub trait NeverFails<T: 'static> {
        fn finish(&self, loaded: T) -> Result<Box<dyn Any>, Failure> {
            Ok(Box::new(loaded))
        }
        fn returns(&self) -> (TypeId, &'static str) {
            Traits::<T>::id()
        }
    }

    impl<T: 'static> NeverFails<T> for Traits<T> {}
}
