//! Puts rewritten records back between the brackets, commas and blanks of their file.

use crate::json::records::Segment;
use crate::json::worker::Rewrite;

/// A record that failed is left out together with one separator, so that a list stays a list.
#[derive(Default)]
pub struct Splicer {
    /// The text before a record that failed, which the text after it may replace.
    gap_before_failure: Option<Vec<u8>>,
    /// The text since the last record, as far as it is not written yet.
    gap: Vec<u8>,
    /// Whether the text so far ends in a number or a word, which another would run into.
    ends_bare: bool,
}

fn is_bare(edge: Option<&u8>) -> bool {
    edge.is_some_and(|&byte| byte.is_ascii_alphanumeric() || byte == b'-')
}

impl Splicer {
    /// The new text for a segment. `replacements` is consumed as far as the segment needs it.
    pub fn splice(
        &mut self,
        segment: &Segment,
        old: &[u8],
        rewrites: &[Rewrite],
        replacements: &mut &[u8],
    ) -> Vec<u8> {
        let (mut new, mut at) = (Vec::with_capacity(old.len()), 0);
        for (&(start, end), rewrite) in segment.records.iter().zip(rewrites) {
            self.gap.extend_from_slice(&old[at..start]);
            self.merge_gaps();
            at = end;
            let record = match *rewrite {
                Rewrite::Kept => &old[start..end],
                Rewrite::Replaced(length) => replacements.split_off(..length).unwrap_or_default(),
                Rewrite::Failed => {
                    self.gap_before_failure = Some(std::mem::take(&mut self.gap));
                    continue;
                }
            };
            if self.gap.is_empty() && self.ends_bare && is_bare(record.first()) {
                new.push(b' ');
            }
            self.ends_bare = is_bare(record.last());
            new.append(&mut self.gap);
            new.extend_from_slice(record);
        }
        // Text that is not JSON is not passed on.
        let valid_end = segment.error.as_ref().map_or(old.len(), |error| error.span.start.max(at));
        self.gap.extend(old[at..valid_end].iter().take_while(|byte| b" \t\r\n[],".contains(byte)));
        if segment.last {
            self.merge_gaps();
        }
        // A line end goes out at once; a comma waits to see whether a record follows it.
        if self.gap_before_failure.is_none() && (segment.last || !self.gap.contains(&b',')) {
            self.ends_bare &= self.gap.is_empty() && !segment.last;
            new.append(&mut self.gap);
        }
        new
    }

    /// Makes one gap of the two around a record that failed.
    fn merge_gaps(&mut self) {
        let Some(mut before) = self.gap_before_failure.take() else { return };
        // A gap with a bracket must stay. Of two that only separate records, one is enough.
        let separates = |gap: &[u8]| !gap.contains(&b'[') && !gap.contains(&b']');
        if separates(&self.gap) {
            self.gap = before;
        } else if !separates(&before) {
            before.append(&mut self.gap);
            self.gap = before;
        }
    }
}
