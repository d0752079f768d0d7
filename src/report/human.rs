//! Findings as rustc shows its errors. The result is styled; the stream strips what is unwanted.

use std::path::Path;

use annotate_snippets::{AnnotationKind, Group, Origin, Renderer, Snippet};

use super::text::inert;
use super::{Finding, Level, Location, Refusal};

type Style = annotate_snippets::Level<'static>;

pub fn finding(finding: &Finding, root: &Path) -> String {
    let style = match finding.level {
        Level::Error => Style::ERROR,
        Level::Warning => Style::WARNING,
        Level::Note => Style::NOTE,
    };
    let title = style.primary_title(inert(&finding.message)).id(finding.code.name());
    let mut group = Group::with_title(title);
    if let Some(place) = &finding.location {
        group = quote(group, place, AnnotationKind::Primary, root);
    }
    for place in &finding.related {
        group = quote(group, place, AnnotationKind::Context, root);
    }
    let notes = finding.notes.iter().map(|note| Style::NOTE.message(inert(note)));
    render(group.elements(notes), finding.help.as_deref())
}

pub fn refusal(refusal: &Refusal, root: &Path) -> String {
    let group = Group::with_title(Style::ERROR.primary_title(inert(&refusal.message)));
    render(quote(group, &refusal.location, AnnotationKind::Primary, root), refusal.help.as_deref())
}

fn render(group: Group<'_>, help: Option<&str>) -> String {
    let group = group.elements(help.map(|help| Style::HELP.message(inert(help))));
    // Excerpts are cut already.
    Renderer::styled().term_width(400).render(&[group])
}

/// The position is written apart from the line, which may be a window or hold escapes.
fn quote<'a>(group: Group<'a>, place: &Location, kind: AnnotationKind, root: &Path) -> Group<'a> {
    let group = group.element(Origin::path(inert(&place.position(root))));
    let label = place.label.as_deref().map(inert);
    let Some(excerpt) = &place.excerpt else {
        return group.elements(label.map(|label| Style::NOTE.message(label)));
    };
    let start = inert(&excerpt.before).len();
    let end = inert(&format!("{}{}", excerpt.before, excerpt.marked)).len();
    let line = inert(&format!("{}{}{}", excerpt.before, excerpt.marked, excerpt.after));
    let span = line.floor_char_boundary(start)..line.ceil_char_boundary(end);
    let mark = kind.span(span).label(label);
    group.element(Snippet::source(line).line_start(place.line).annotation(mark))
}
