//! Gives a type's result the record's own text for each number that the type has only rounded or respelled.

use std::rc::Rc;

use crate::json::value::Value;
use crate::json::value::number::{self, Number};

/// How many numbers before and after the last one that was found count as near it.
const NEAR: usize = 16;

/// Whether the second number is what a type has made of the first by rounding it.
type Rounding = fn(&Number, &Number) -> bool;

/// A number that has moved is found too, if a float has rounded it.
pub fn with_old_numbers(record: &Value, result: &Value, is_rounded: Rounding) -> Value {
    let mut old: OldNumbers<'_> = OldNumbers::default();
    old.collect(record);
    old.by_value.sort_by(|left, right| left.0.total_cmp(&right.0));
    let mut exact: Value = result.clone();
    old.put_back(Some(record), &mut exact, is_rounded);
    exact
}

#[derive(Default)]
struct OldNumbers<'v> {
    in_order: Vec<(f64, &'v Number)>,
    /// With their positions in that list.
    by_value: Vec<(f64, usize)>,
    /// The position after the last number that was found.
    next: usize,
}

impl<'v> OldNumbers<'v> {
    fn collect(&mut self, value: &'v Value) {
        value.children().for_each(|child| self.collect(child));
        if let Value::Number(number) = value {
            self.by_value.push((number::to_float(number), self.in_order.len()));
            self.in_order.push((number::to_float(number), number));
        }
    }

    /// `old` is what the record has at the place of `new`.
    fn put_back(&mut self, old: Option<&Value>, new: &mut Value, is_rounded: Rounding) {
        match (new, old) {
            (Value::Number(new), Some(Value::Number(old))) if is_rounded(old, new) => {
                *new = old.clone()
            }
            (Value::Number(new), _) if is_float(new) => {
                if let Some(position) = self.origin(new) {
                    (*new, self.next) = (self.in_order[position].1.clone(), position + 1);
                }
            }
            (Value::Object(new), _) => Rc::make_mut(new).iter_mut().for_each(|(key, member)| {
                self.put_back(old.and_then(|old| old.as_object()?.get(key)), member, is_rounded)
            }),
            (Value::Array(new), _) => {
                let mut old = old.into_iter().flat_map(Value::children);
                Rc::make_mut(new)
                    .iter_mut()
                    .for_each(|it| self.put_back(old.next(), it, is_rounded))
            }
            _ => {}
        }
    }

    /// The position of the number that `new` was made of. Many round to one `f32`, but values move
    /// together, so the next in the record's order is the best guess.
    fn origin(&self, new: &Number) -> Option<usize> {
        let float: f64 = number::to_float(new);
        let above: usize = self.by_value.partition_point(|(other, _)| *other < float);
        let around = self.by_value.iter().skip(above.saturating_sub(1)).take(2);
        let nearest = around.min_by(|a, b| (a.0 - float).abs().total_cmp(&(b.0 - float).abs()));
        let nearest: usize = nearest?.1;
        // A number with more digits than an `f32` writes is told apart as an `f64`.
        let is_single: bool = (float as f32).to_string().parse() == Ok(float);
        let fits = |position: &usize| {
            self.in_order.get(*position).is_some_and(|(old_float, old)| match is_single {
                true => *old_float as f32 == float as f32 && is_same_float(old, new),
                false => *old_float == float,
            })
        };
        let after = self.next..self.next + NEAR;
        let before = (self.next.saturating_sub(NEAR)..self.next).rev();
        let near: Option<usize> = after.chain(before).find(fits);
        near.or(is_same_float(self.in_order[nearest].1, new).then_some(nearest))
    }
}

/// serde_json writes every float with a fraction or an exponent.
fn is_float(number: &Number) -> bool {
    matches!(number, Number::Dec(_))
}

/// The same value, or floats that are neighbours: serde_json may read one as the other.
pub fn are_close(left: &Value, right: Option<&Value>) -> bool {
    match (left, right) {
        (Value::Number(left), Some(Value::Number(right))) if is_float(left) && is_float(right) => {
            are_neighbours(left, right)
        }
        _ => right.is_some_and(|right| left.identical(right)),
    }
}

fn are_neighbours(left: &Number, right: &Number) -> bool {
    number::to_float(left).to_bits().abs_diff(number::to_float(right).to_bits()) <= 4
}

/// Whether an `f64` or an `f32` that has read `old` is written as `new`.
pub fn is_same_float(old: &Number, new: &Number) -> bool {
    let single = |number: &Number| number::to_float(number) as f32;
    number::identical(old, new)
        || (is_float(new) && (are_neighbours(old, new) || single(old) == single(new)))
}

/// The same, or `new` is `old` with fewer decimals.
pub fn is_rounded_off(old: &Number, new: &Number) -> bool {
    let decimals = |text: String| {
        text.split_once('.').map_or(0, |(_, fraction)| fraction.trim_end_matches('0').len())
    };
    let distance: f64 = (number::to_float(old) - number::to_float(new)).abs();
    is_same_float(old, new) || distance < 0.1_f64.powi(decimals(new.to_string()) as i32)
}
