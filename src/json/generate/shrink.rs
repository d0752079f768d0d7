//! Makes a failing record small enough to read.

use std::rc::Rc;

use crate::json::value::Value;

const MAX_TRIES: usize = 2000;

/// The smallest record found for which `fails` has something to say, unless none is smaller.
pub fn shrink<T>(record: &Value, fails: impl Fn(&Value) -> Option<T>) -> Option<(Value, T)> {
    let mut best: Option<(Value, T)> = None;
    let (mut edit, mut progressed) = (0, false);
    for _ in 0..MAX_TRIES {
        let mut smaller = best.as_ref().map_or(record, |(record, _)| record).clone();
        if !apply(&mut smaller, &mut { edit }) {
            if !progressed {
                break;
            }
            (edit, progressed) = (0, false);
        } else if let Some(failure) = fails(&smaller) {
            (best, progressed) = (Some((smaller, failure)), true);
        } else {
            edit += 1;
        }
    }
    best
}

/// Makes the `edit`th of the value's simplifications, or else counts them off `edit`.
fn apply(value: &mut Value, edit: &mut usize) -> bool {
    let simpler: Vec<Value> = match &*value {
        Value::String(text) if text.len() > 1 => {
            vec!["a".into(), text[..text.floor_char_boundary(text.len() / 2)].into()]
        }
        Value::Number(_) if *value != 0_isize.into() => vec![0_isize.into()],
        _ => Vec::new(),
    };
    let own = simpler.len() + value.children().count();
    if *edit >= own {
        *edit -= own;
        let mut applied = false;
        value.for_each_child_mut(|child| applied = applied || apply(child, edit));
        return applied;
    }
    match value {
        Value::Array(elements) => drop(Rc::make_mut(elements).remove(*edit)),
        Value::Object(object) => {
            let key = object.members()[*edit].0.clone();
            Rc::make_mut(object).remove(&key);
        }
        scalar => *scalar = simpler[*edit].clone(),
    }
    true
}
