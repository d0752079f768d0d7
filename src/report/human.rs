//! Findings as rustc shows its errors. The result is styled; the stream strips what is unwanted.

use std::path::Path;

use annotate_snippets::{AnnotationKind, Group, Origin, Renderer, Snippet, Title};

use super::location::Excerpt;
use super::text::escape;
use super::{Finding, InputError, Level, Location};

type SnippetLevel = annotate_snippets::Level<'static>;

pub fn finding(finding: &Finding, root: &Path) -> String {
    let style = match finding.level {
        Level::Error => SnippetLevel::ERROR,
        Level::Warning => SnippetLevel::WARNING,
        Level::Note => SnippetLevel::NOTE,
    };
    let title = style.primary_title(escape(&finding.message)).id(finding.code.name());
    let places: Vec<&Location> = finding.location.iter().chain(&finding.related).collect();
    render(title, &places, finding.output.as_deref(), &finding.notes, finding.help.as_deref(), root)
}

pub fn input_error(input_error: &InputError, root: &Path) -> String {
    let title = SnippetLevel::ERROR.primary_title(escape(&input_error.message));
    render(title, &[&input_error.location], None, &[], input_error.help.as_deref(), root)
}

fn render(
    title: Title,
    places: &[&Location],
    output: Option<&str>,
    notes: &[String],
    help: Option<&str>,
    root: &Path,
) -> String {
    let mut group = Group::with_title(title);
    let mut corrections: Vec<(String, String)> = Vec::new();
    for (order, place) in places.iter().enumerate() {
        let (position, label) = (escape(&place.position(root)), place.label.as_deref().map(escape));
        let Some(Excerpt { before, marked, after }) = &place.excerpt else {
            group = group
                .element(Origin::path(position))
                .elements(label.map(|text| SnippetLevel::NOTE.message(text)));
            continue;
        };
        let line = escape(&format!("{before}{marked}{after}"));
        let start = line.floor_char_boundary(escape(before).len());
        let end = line.ceil_char_boundary(escape(&format!("{before}{marked}")).len());
        let file = escape(&place.file_name(root));
        corrections.push((
            format!("{file}:{}:{}", place.line, line[..start].chars().count() + 1),
            position,
        ));
        let kind = if order == 0 { AnnotationKind::Primary } else { AnnotationKind::Context };
        let mark = kind.span(start..end).label(label);
        group =
            group.element(Snippet::source(line).path(file).line_start(place.line).annotation(mark));
    }
    // With a mark before it, no line of another program's can pass for one of the report's.
    let quote = |line: &str| format!("> {}", escape(line)).trim_end().to_owned();
    let quoted = output.map(|text| text.lines().map(quote).collect::<Vec<String>>().join("\n"));
    let group = group
        .elements(quoted.map(|text| SnippetLevel::NOTE.no_name().message(text)))
        .elements(notes.iter().map(|note| SnippetLevel::NOTE.message(escape(note))))
        .elements(help.map(|help| SnippetLevel::HELP.message(escape(help))));
    // Excerpts are cut already.
    let mut text = Renderer::styled().term_width(400).render(&[group]);
    // The renderer counts columns in the line it is given, which may be a window or hold escapes.
    for (counted, true_position) in
        corrections.iter().filter(|(counted, position)| counted != position)
    {
        text = text.replacen(&format!("{counted}\n"), &format!("{true_position}\n"), 1);
    }
    text
}
