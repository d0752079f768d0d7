//! Keeps the passwords and tokens in URLs out of all that is printed or published.

/// The parameters of a git source that name its commit. Any other may be a token.
const GIT_PARAMETERS: [&str; 3] = ["branch", "rev", "tag"];
/// In any other URL, a parameter with one of these in its name is taken for a secret.
const SECRET_WORDS: [&str; 7] = ["auth", "credential", "key", "pass", "secret", "sig", "token"];
const SOURCE_KINDS: [&str; 3] = ["git+", "registry+", "sparse+"];

/// Cleans every URL in `text`, which may be JSON.
pub fn without_credentials(text: &str) -> String {
    let (mut clean, mut rest) = (String::with_capacity(text.len()), text);
    while let Some((before, after)) = rest.split_once("://") {
        let scheme = before.rsplit(|it: char| !it.is_ascii_alphabetic() && it != '+').next();
        let scheme = scheme.unwrap_or_default();
        let end = after.find(|it: char| it.is_whitespace() || "\"\\#`<>".contains(it));
        let (url, later) = after.split_at(end.unwrap_or(after.len()));
        let (authority, path) = url.split_at(url.find(['/', '?']).unwrap_or(url.len()));
        clean.extend([before, "://"]);
        let (user, host) = authority.rsplit_once('@').unwrap_or(("", authority));
        // Over SSH the user is a part of the address. Elsewhere a token may stand in its place.
        if scheme.ends_with("ssh") && !user.is_empty() {
            clean.extend([user.split(':').next().unwrap_or_default(), "@"]);
        }
        clean += host;
        match path.split_once('?') {
            Some((path, query)) => {
                let is_source: bool = SOURCE_KINDS.iter().any(|it| scheme.starts_with(it));
                // A quote or a bracket at the end belongs to the text around the URL.
                let (query, close) = query.split_at(query.trim_end_matches(['\'', ')', ',']).len());
                let is_harmless = |pair: &&str| {
                    let key: String = pair.split('=').next().unwrap_or_default().to_lowercase();
                    match is_source {
                        true => GIT_PARAMETERS.contains(&key.as_str()),
                        false => !SECRET_WORDS.iter().any(|word| key.contains(word)),
                    }
                };
                let kept: Vec<&str> = query.split('&').filter(is_harmless).collect();
                clean.extend([
                    path,
                    if kept.is_empty() { "" } else { "?" },
                    &kept.join("&"),
                    close,
                ]);
            }
            None => clean += path,
        }
        rest = later;
    }
    clean + rest
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_secrets_go() {
        for (url, clean) in [
            (
                "git+https://kim:s3cret@example.com/a.git?rev=1#1f",
                "git+https://example.com/a.git?rev=1#1f",
            ),
            (
                "git+https://t0ken@example.com/a?tag=v@1&key=k#a@1",
                "git+https://example.com/a?tag=v@1#a@1",
            ),
            (
                "`https://a:b@example.com/a?private_token=k&page=2` ('https://example.com?sig=k')",
                "`https://example.com/a?page=2` ('https://example.com')",
            ),
            ("git+ssh://git:s3cret@example.com/a.git", "git+ssh://git@example.com/a.git"),
            ("sparse+https://a:b@c@example.com?token=k", "sparse+https://example.com"),
            (
                r#"["https://a:b@example.com","kim@example.com"]"#,
                r#"["https://example.com","kim@example.com"]"#,
            ),
            (
                "https://example.com/docs?page=2 file:///a@b",
                "https://example.com/docs?page=2 file:///a@b",
            ),
        ] {
            assert_eq!(without_credentials(url), clean);
        }
    }
}
