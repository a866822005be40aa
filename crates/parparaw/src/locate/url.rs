//! Tells URLs from paths, and shows them without their secrets.

/// The scheme in lower case and what follows `://`, if the text is a URL. A single letter is a drive.
pub(super) fn split(text: &str) -> Option<(String, &str)> {
    let (scheme, rest) = text.split_once("://")?;
    let is_scheme = scheme.len() > 1 && scheme.chars().all(|it| it.is_ascii_alphanumeric() || it == '+');
    is_scheme.then(|| (scheme.to_ascii_lowercase(), rest))
}

/// An input's name for messages. That of a URL has no login, query or fragment.
pub(super) fn shown(text: &str) -> String {
    let Some((scheme, rest)) = split(text) else { return text.to_owned() };
    let has_fragments = scheme.starts_with("http");
    let ends_path = |symbol| symbol == '?' || (symbol == '#' && has_fragments);
    let authority = rest.split(|symbol| symbol == '/' || ends_path(symbol)).next().unwrap_or(rest);
    // A password that is not escaped may hold a slash, and then its start stands where a port would.
    let after_login = authority.rsplit('@').next().unwrap_or(authority);
    let port = after_login.rsplit(']').next().and_then(|host| host.split_once(':'));
    let is_cut_login = port.is_some_and(|(_, port)| port.parse::<u16>().is_err());
    let login = if is_cut_login { rest } else { authority };
    let rest = &rest[login.rfind('@').map_or(0, |at| at + 1)..];
    format!("{scheme}://{}", rest.split(ends_path).next().unwrap_or(rest))
}

#[cfg(test)]
mod tests {
    #[test]
    fn secrets_are_left_out() {
        for (given, shown) in [
            ("https://me:p@ss@host:8/a@b.csv?token=x@y#z", "https://host:8/a@b.csv"),
            ("http://[::1]:80/a@b#z", "http://[::1]:80/a@b"),
            ("S3://KEY:se/cr?et@bucket/a#1.csv", "s3://bucket/a#1.csv"),
            ("az://box/a.csv?sv=1&sig=x", "az://box/a.csv"),
            ("c://a?.csv", "c://a?.csv"),
            ("in/a://b?c", "in/a://b?c"),
        ] {
            assert_eq!(super::shown(given), shown);
        }
    }
}
