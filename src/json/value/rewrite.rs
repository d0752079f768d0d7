//! The text of a changed value, which keeps the layout of the text that it replaces.
//!
//! Each new value is written along its *counterpart* in the old text: the member of the same key, the
//! element at the same position, or the member whose place a new key has taken. The counterpart lends
//! its blanks and line breaks, and its very text where nothing has changed. An array or an object that
//! a step has only moved keeps its text too. All else is written in the text's overall [`TextStyle`].

use std::fmt;
use std::ops::Range;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::scan::{children, locate};
use super::{TextStyle, Value};

/// `new` as text, in place of `text`, which was parsed as `old`.
pub fn rewrite(text: &str, old: &Value, new: &Value) -> String {
    let style = TextStyle::of(text);
    // Most records were written by a program, in one style throughout.
    if style.text(old) == text {
        return style.text(new);
    }
    let mut rewriter =
        Rewriter { text, style, containers: FxHashMap::default(), out: String::new() };
    let root = rewriter.locate(old, 0..0, locate(text.as_bytes(), &[]));
    rewriter.value(new, Some(&root), style);
    rewriter.out
}

/// A value of the old text.
struct Located<'v> {
    value: &'v Value,
    span: Range<usize>,
    /// The key before it, with its quotes. For an element it is empty, and at the element's start.
    key: Range<usize>,
    children: Vec<Located<'v>>,
}

struct Rewriter<'t> {
    text: &'t str,
    style: TextStyle<'t>,
    /// The old arrays and objects by their addresses, which a step that moves them does not change.
    containers: FxHashMap<*const (), Range<usize>>,
    out: String,
}

impl fmt::Write for Rewriter<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.out.write_str(text)
    }
}

fn address(value: &Value) -> Option<*const ()> {
    match value {
        Value::Array(elements) => Some(Rc::as_ptr(elements).cast()),
        Value::Object(object) => Some(Rc::as_ptr(object).cast()),
        _ => None,
    }
}

/// The blanks that start the last line of `text`, if it has several lines.
fn last_margin(text: &str) -> Option<&str> {
    let (_, line) = text.rsplit_once('\n')?;
    Some(&line[..line.len() - line.trim_start_matches([' ', '\t']).len()])
}

impl<'t> Rewriter<'t> {
    fn locate<'v>(
        &mut self,
        value: &'v Value,
        key: Range<usize>,
        span: Range<usize>,
    ) -> Located<'v> {
        let inside = value.children().zip(children(self.text.as_bytes(), span.clone()));
        let children = inside.map(|(child, (key, span))| self.locate(child, key, span)).collect();
        self.containers.extend(address(value).map(|address| (address, span.clone())));
        Located { value, span, key, children }
    }

    /// `style` is that of the place at which `new` stands.
    fn value(&mut self, new: &Value, old: Option<&Located<'_>>, style: TextStyle<'_>) {
        if let Some(span) = address(new).and_then(|address| self.containers.get(&address)) {
            let text = &self.text[span.clone()];
            let is_moved = old.is_none_or(|old| old.span != *span);
            return match last_margin(text).filter(|_| is_moved) {
                None => self.out.push_str(text),
                Some(_) if style.line_end.is_empty() => self.out.push_str(&style.text(new)),
                Some(margin) => {
                    let (from, to) = (format!("\n{margin}"), format!("\n{}", style.margin));
                    self.out.push_str(&text.replace(&from, &to))
                }
            };
        }
        let has_children = new.children().next().is_some();
        match old.filter(|old| old.value.type_name() == new.type_name()) {
            Some(old) if has_children && !old.children.is_empty() => self.along(new, old, style),
            Some(old) if !has_children && old.value.to_string() == new.to_string() => {
                self.out.push_str(&self.text[old.span.clone()])
            }
            _ if has_children => self.fresh(new, style),
            _ => self.out.push_str(&style.text(new)),
        }
    }

    /// An array or an object without a counterpart, which may hold values that were moved into it.
    fn fresh(&mut self, new: &Value, style: TextStyle<'_>) {
        let margin = format!("{}{}", style.margin, style.indent);
        // A string takes every write.
        let _ = style.list(new, 0, self, |child, this| {
            this.value(child, None, TextStyle { margin: &margin, ..style });
            Ok(())
        });
    }

    /// An array or an object along its counterpart. Neither is empty.
    fn along(&mut self, new: &Value, old: &Located<'_>, outer: TextStyle<'_>) {
        let (text, lenders) = (self.text, old.children.as_slice());
        let (Some(first), Some(last)) = (lenders.first(), lenders.last()) else { return };
        let before = |at: usize| &text[lenders[at - 1].span.end..lenders[at].key.start];
        let opening = &text[old.span.start..first.key.start];
        // Blank lines belong to the member after them, so a new member gets none.
        let last_gap = if lenders.len() > 1 { before(lenders.len() - 1) } else { opening };
        let usual_gap = match last_margin(last_gap) {
            Some(_) => {
                let lead = last_gap.rsplit('\n').next().unwrap_or_default();
                let comma = if lead.contains(',') { "" } else { "," };
                format!("{comma}{}{}", self.style.line_end, lead.replace(['[', '{'], ""))
            }
            None if lenders.len() > 1 => last_gap.to_owned(),
            None => self.style.on_one_line().comma.to_owned(),
        };
        // The position of the old child that is next in line to be a counterpart.
        let mut next = 0;
        for (index, child) in new.children().enumerate() {
            let key = new.as_object().map(|object| object.members()[index].0.as_str());
            let same_key = key.and_then(|key| old.value.as_object()?.position(key));
            let is_free = |at: &usize| match (old.value.as_object(), new.as_object()) {
                (Some(old), Some(new)) => {
                    old.members().get(*at).is_some_and(|(key, _)| new.get(key).is_none())
                }
                _ => *at < lenders.len(),
            };
            // A new key takes the place of one that is gone, so a renamed member keeps its layout.
            let position = same_key.or(Some(next).filter(is_free));
            next = position.map_or(next, |at| at + 1);
            let gap = match position {
                _ if index == 0 => opening,
                Some(at) if at > 0 => before(at),
                _ => &usual_gap,
            };
            self.out.push_str(gap);
            let lender = position.map(|at| &lenders[at]);
            match (key, lender) {
                (Some(_), Some(lender)) if same_key.is_some() => {
                    self.out.push_str(&text[lender.key.start..lender.span.start])
                }
                (Some(key), _) => {
                    self.out.extend([&Value::from(key).to_string(), self.style.colon])
                }
                (None, _) => {}
            }
            let style = match last_margin(gap) {
                Some(margin) => TextStyle { margin, ..self.style },
                None => outer.on_one_line(),
            };
            // An added element is laid out like the last one.
            self.value(child, lender.or(key.is_none().then_some(last)), style);
        }
        self.out.push_str(&text[last.span.end..old.span.end]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::json::jq::JqProgram;
    use crate::json::value::parse;

    fn rewritten(text: &str, code: &str) -> String {
        let old = parse(text.as_bytes()).unwrap();
        let new = JqProgram::compile(code).unwrap().run(old.clone()).unwrap();
        let written = rewrite(text, &old, &new);
        let read_back = parse(written.as_bytes()).map(|value| value.to_string());
        assert_eq!(read_back.ok(), Some(new.to_string()), "{code} on {text} gives {written}");
        written
    }

    #[test]
    fn only_what_changes_is_written_anew() {
        let text = "{\n  \"a\": 1,\n  \"rgb\": [1, 2],\n\n  \"w\": { \"x\": \"\\u00e9\", \"y\": 6 },\n  \"m\": [\n    [ ]\n  ]\n}";
        for (code, from, to) in [
            (".a += 1", "\"a\": 1", "\"a\": 2"),
            (".w.y = 7", "6", "7"),
            (".w.z = [1, 2]", "6 }", "6, \"z\": [1, 2] }"),
            (".rgb += [3]", "2]", "2, 3]"),
            ("del(.a)", "\"a\": 1,\n  ", ""),
            ("{a, rgb, v: .w, m}", "\"w\"", "\"v\""),
            ("tojson | fromjson", "", ""),
            (".n = {rgb}", "  ]\n}", "  ],\n  \"n\": {\n    \"rgb\": [1, 2]\n  }\n}"),
            (".m = {m}", "[\n    [ ]\n  ]", "{\n    \"m\": [\n      [ ]\n    ]\n  }"),
        ] {
            assert_eq!(rewritten(text, code), text.replace(from, to), "{code}");
        }
    }

    #[test]
    fn any_layout_gives_text_of_the_new_value() {
        let tokens =
            r#"{ "a" : [ 1 , { "b" : "x,\"]" } , [ ] ] , "c" : { "d" : [ -1.50 ] } , "é" : { } }"#;
        let programs = "[.a, .c];.a |= reverse;.a += .a;{z: .c, a: .a[1:], y: {c}};.c.e = .a;del(.a[0], .c.d);\
            .c.d += [.];to_entries;map_values(null);.\"é\".f = 1;.a[2]";
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..12 {
            let mut blank = || ["", "", " ", "\n", "\r\n\t", "\n\n  "][random.usize(..6)];
            let text: String = tokens.split(' ').flat_map(|token| [blank(), token]).collect();
            programs.split(';').for_each(|code| drop(rewritten(text.trim(), code)));
        }
    }
}
