//! Types for positions in lists, so that the compiler refuses a position in the wrong list.

/// Declares the index type of a `TiVec`.
macro_rules! index_type {
    ($(#[$doc:meta])* $visibility:vis $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        $visibility struct $name(u32);

        impl From<usize> for $name {
            #[inline]
            fn from(position: usize) -> Self {
                // No list has four billion entries, and narrow indices keep the hot types small.
                $name(position as u32)
            }
        }

        impl From<$name> for usize {
            #[inline]
            fn from(index: $name) -> usize {
                index.0 as usize
            }
        }
    };
}

pub(crate) use index_type;
