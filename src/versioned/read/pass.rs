//! What a read shares with the versioned values nested in it.
//!
//! Derived `Deserialize` code stands between them, and passes neither context down nor a typed
//! error up. Both therefore travel beside it, in thread-local state that lasts for one pass.

use std::cell::Cell;
use std::fmt::Display;

use serde::de;

use crate::versioned::error::Error;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ReadPass {
    /// Other code drives serde, so there is no second pass to fall back on.
    External,
    /// As `External`, inside a record that could not be read quickly. Nothing is tried twice again.
    ExternalRetry,
    Guessing,
    LookingAhead,
    /// A guess failed. The result is dropped even if a `Deserialize` impl swallows the error.
    GuessFailed,
    Careful,
}

thread_local! {
    static PASS: Cell<ReadPass> = const { Cell::new(ReadPass::External) };
    /// The error whose message is on its way up through serde.
    static RAISED: Cell<Option<Error>> = const { Cell::new(None) };
}

/// Restores the enclosing pass, also after a panic.
struct RestorePass(ReadPass);

impl Drop for RestorePass {
    #[inline]
    fn drop(&mut self) {
        PASS.set(self.0);
    }
}

#[inline]
pub(super) fn current() -> ReadPass {
    PASS.get()
}

#[inline]
pub(super) fn run<R>(pass: ReadPass, read: impl FnOnce() -> R) -> R {
    let _restore = RestorePass(PASS.replace(pass));
    read()
}

/// Runs a streaming pass, and keeps its result if every guess held.
#[inline]
pub(super) fn attempt<T>(pass: ReadPass, read: impl FnOnce() -> Option<T>) -> Option<T> {
    run(pass, || {
        let value = read();
        if current() == pass { value } else { None }
    })
}

pub(super) fn mark_guess_failed() {
    PASS.set(ReadPass::GuessFailed);
}

/// Runs a migration outside the pass, since any JSON that it reads is another document.
#[inline]
pub(in crate::versioned) fn suspend<R>(migration: impl FnOnce() -> R) -> R {
    run(ReadPass::External, migration)
}

/// Turns `error` into the deserializer's type, and keeps the original for [`recover`].
#[cold]
pub(super) fn raise<E: de::Error>(error: Error) -> E {
    let raised = E::custom(&error);
    if current() == ReadPass::Careful {
        // The slot is gone while a thread shuts down; the message still says everything.
        let _ = RAISED.try_with(|slot| slot.set(Some(error)));
    }
    raised
}

/// The error that was [raised](raise) as `raised`, or else the message of `raised`.
#[cold]
pub(super) fn recover(raised: &dyn Display) -> Result<Error, String> {
    let message: String = raised.to_string();
    match RAISED.try_with(Cell::take) {
        Ok(Some(error)) if message.contains(&error.to_string()) => Ok(error),
        _ => Err(without_position(&message).to_owned()),
    }
}

/// Drops serde_json's line and column, which in a buffered record count from the wrong place.
pub(in crate::versioned) fn without_position(message: &str) -> &str {
    let is_number = |text: &str| text.parse::<usize>().is_ok();
    let is_position = |text: &str| {
        let position: Option<(&str, &str)> = text.split_once(" column ");
        position.is_some_and(|(line, column)| is_number(line) && is_number(column))
    };
    match message.rsplit_once(" at line ") {
        Some((reason, position)) if is_position(position) => reason,
        _ => message,
    }
}
