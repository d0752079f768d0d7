//! The reason why a command could not do its job, with the place in a file that causes it.

use std::fmt;
use std::path::Path;

use super::Location;

/// Returned through `anyhow`; the command line shows it with its source line and exits 2.
#[derive(Clone, Debug)]
pub struct InputError {
    pub message: String,
    pub location: Box<Location>,
    pub help: Option<String>,
}

impl InputError {
    pub fn new(message: impl Into<String>, location: Location) -> Self {
        InputError { message: message.into(), location: Box::new(location), help: None }
    }

    /// `error` itself if it has a place, or else its message at `cause`.
    pub fn of(error: anyhow::Error, cause: &Location) -> Self {
        error
            .downcast()
            .unwrap_or_else(|error| InputError::new(format!("{error:#}"), cause.clone()))
    }

    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }
}

impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.location.position(Path::new("")), self.message)
    }
}

impl std::error::Error for InputError {}
