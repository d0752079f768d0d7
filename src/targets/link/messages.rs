//! Reads what lld says. It is the one that knows which function refers to an undefined symbol.

/// A symbol that lld found no definition of.
pub struct Undefined<'a> {
    pub symbol: &'a str,
    /// lld shows the first three.
    pub references: Vec<Reference<'a>>,
}

#[derive(Clone, Copy)]
pub struct Reference<'a> {
    /// How the object's name starts, such as `nix-0a1b`, if rustc made it.
    pub stem: Option<&'a str>,
    /// The symbol or section that has the reference.
    pub function: Option<&'a str>,
}

const UNDEFINED: [&str; 3] =
    ["undefined symbol: ", "undefined hidden symbol: ", "undefined protected symbol: "];

/// The undefined symbols, and the other errors.
pub fn read(stderr: &str) -> (Vec<Undefined<'_>>, Vec<String>) {
    let (mut undefined, mut errors) = (Vec::<Undefined>::new(), Vec::<String>::new());
    let lines: Vec<&str> = stderr.lines().collect();
    for message in lines.chunk_by(|_, next| !next.contains("lld: ") || next.starts_with(">>>")) {
        let headline: &str = message[0];
        let Some((before, symbol)) = UNDEFINED.iter().find_map(|it| headline.split_once(it)) else {
            let error = headline.contains("error: ").then(|| message.join("\n").trim().to_owned());
            errors.extend(error);
            continue;
        };
        // For the web, the headline names the object.
        let own = stem(before).map(|stem| Reference { stem: Some(stem), function: None });
        let others = message[1..].iter().filter_map(|line| {
            let (object, rest) = line.split_once(":(")?;
            let function = rest.trim_start_matches("symbol ").split(['+', ')']).next();
            Some(Reference { stem: stem(object), function })
        });
        undefined.push(Undefined { symbol, references: own.into_iter().chain(others).collect() });
    }
    (undefined, errors)
}

pub fn stem(object: &str) -> Option<&str> {
    object.split_once(".rcgu.o")?.0.rsplit(['/', '\\', '(', ' ']).next()?.split('.').next()
}
