//! Migrations: jq programs, run by jaq on our own values.

mod arithmetic;
mod builtins;
mod fast_path;
mod hints;
mod origins;
mod paths;
mod patterns;
mod reads;
mod updates;

use std::ops::Range;

use jaq_core::compile::Undefined;
use jaq_core::load::parse::Def;
use jaq_core::load::{self, Arena, File, Loader};
use jaq_core::{Compiler, Ctx, Vars};

use fast_path::FastPath;
pub use hints::ProgramHints;

use super::value::{Value, brief};

type JqTerm<'a> = load::parse::Term<&'a str>;
type JqData = jaq_core::data::JustLut<Value>;
type JqError = jaq_core::Error<Value>;
type JqResult = Result<Value, JqError>;

/// Their results depend on something other than the record.
const IMPURE: [&str; 9] = [
    "env",
    "$ENV",
    "now",
    "input",
    "inputs",
    "input_filename",
    "input_line_number",
    "localtime",
    "strflocaltime",
];
const PURITY: &str = "a migration can only use the record that it is given";

pub struct JqProgram {
    filter: jaq_core::Filter<JqData>,
    fast_path: Option<FastPath>,
    pub hints: ProgramHints,
}

#[derive(Debug)]
pub struct JqCompileError {
    pub message: String,
    pub span: Range<usize>,
}

impl JqProgram {
    pub fn compile(code: &str) -> Result<JqProgram, JqCompileError> {
        // As written first, so that errors point into the user's text.
        let filter = compile(code, None)?;
        let Some(mut body) = load::parse(code, |parser| parser.term()) else {
            return Ok(JqProgram { filter, fast_path: None, hints: ProgramHints::default() });
        };
        let (fast_path, hints) = (FastPath::of(&body), reads::hints_of(&body));
        updates::resolve_paths_first(&mut body);
        let filter = compile("_step", Some(Def { name: "_step", args: Vec::new(), body }))?;
        Ok(JqProgram { filter, fast_path, hints })
    }

    /// The program's one result, or else the rest of a sentence about it.
    pub fn run(&self, input: Value) -> Result<Value, String> {
        let direct = self.fast_path.as_ref().and_then(|plain| plain.run(&input, &mut Vec::new()));
        let value = direct.map_or_else(|| self.interpret(input), Ok)?;
        value.check_writable().map_err(|problem| format!("gives a value that {problem}"))?;
        Ok(value)
    }

    fn interpret(&self, input: Value) -> Result<Value, String> {
        let context = Ctx::<JqData>::new(&self.filter.lut, Vars::default());
        let mut results = self.filter.id.run((context, input)).map(|result| {
            result.map_err(|exception| match exception.get_err() {
                Ok(error) => format!("fails: {}", describe(error)),
                Err(_) => "halts".to_owned(),
            })
        });
        let value = results.next().ok_or("gives no value")??;
        if results.next().transpose()?.is_some() {
            return Err("gives more than one value".to_owned());
        }
        Ok(value)
    }
}

fn compile<'s>(
    code: &'s str,
    extra: Option<Def<&'s str>>,
) -> Result<jaq_core::Filter<JqData>, JqCompileError> {
    let ours = builtins::natives();
    let replaced = |name: &str, arity: usize| {
        ours.iter().any(|(native, arguments, _)| *native == name && arguments.len() == arity)
    };
    let built_in: Vec<Def> = (jaq_core::defs().chain(jaq_std::defs()).chain(jaq_json::defs()))
        .filter(|definition| !replaced(definition.name, definition.args.len()))
        .chain(builtins::definitions())
        .collect();
    let mut definitions: Vec<Def<&'s str>> = built_in;
    definitions.extend(extra);
    let natives = (ours.into_iter().chain(jaq_core::funs()).chain(jaq_std::funs()))
        .filter(|(name, ..)| !IMPURE.contains(name));

    let at = |part: &str, message: String| JqCompileError { message, span: span_in(code, part) };
    let arena = Arena::default();
    let modules = Loader::new(definitions).load(&arena, File { code, path: () });
    let modules = modules.map_err(|errors| {
        let (part, message) =
            errors.iter().find_map(|(_, e)| describe_load_error(e)).unwrap_or_default();
        at(part, message)
    })?;
    load::import(&modules, |_| Err(String::new()))
        .map_err(|_| at(code, format!("imports are not available: {PURITY}")))?;
    Compiler::default().with_funs(natives).compile(modules).map_err(|errors| {
        let first = errors.iter().find_map(|(_, names)| names.first());
        let (part, message) = first.map(describe_undefined).unwrap_or_default();
        at(part, message)
    })
}

/// An error that is only a string is shown without its quotes.
fn describe(error: JqError) -> String {
    let text = brief(&error);
    if !text.starts_with('"') {
        return text;
    }
    let value = error.into_val();
    value.as_str().map_or(text, brief)
}

fn describe_load_error<'a>(error: &load::Error<&'a str>) -> Option<(&'a str, String)> {
    Some(match error {
        load::Error::Io(paths) => {
            (paths.first()?.0, format!("imports are not available: {PURITY}"))
        }
        load::Error::Lex(errors) => {
            let (expected, rest) = errors.first()?;
            (&rest[..rest.ceil_char_boundary(1)], format!("expected {}", expected.as_str()))
        }
        load::Error::Parse(errors) => {
            let (expected, found) = errors.first()?;
            (found, format!("expected {}", expected.as_str()))
        }
    })
}

fn describe_undefined<'a>((name, kind): &(&'a str, Undefined)) -> (&'a str, String) {
    let message = match kind {
        _ if IMPURE.contains(name) => format!("`{name}` is not available: {PURITY}"),
        Undefined::Filter(arity) => format!("`{name}/{arity}` is not defined"),
        other => format!("the {} `{name}` is not defined", other.as_str()),
    };
    (name, message)
}

/// Where `part` lies in `code`; all of it, if it is no slice of it.
fn span_in(code: &str, part: &str) -> Range<usize> {
    let start = part.as_ptr().addr().checked_sub(code.as_ptr().addr());
    let span = start.map(|start| start..start + part.len());
    span.filter(|span| span.end <= code.len()).unwrap_or(0..code.len())
}

#[cfg(test)]
mod tests;
