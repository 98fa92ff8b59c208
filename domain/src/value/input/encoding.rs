//! Turns a file's bytes into text, however an editor or a spreadsheet saved it.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::value::invalid::Invalid;

/// Decodes by the byte-order mark, else as UTF-16 or UTF-8, else in the code page that is `named`
/// or detected. Returns the code page's name too when it had to be detected.
pub fn decode<'a>(bytes: &'a [u8], named: Option<&str>) -> Result<(Cow<'a, str>, Option<&'static str>), Invalid> {
    let named = named.map(encoding_named).transpose()?;
    let marked = Encoding::for_bom(bytes).map(|(encoding, _)| encoding);
    let certain = marked.or(named).or_else(|| unmarked_unicode(bytes));

    let encoding = match certain {
        Some(encoding) => encoding,
        None => detect(bytes)?,
    };

    let (text, is_damaged) = encoding.decode_with_bom_removal(bytes);
    if is_damaged {
        return Err(Invalid::new("file", format!("is not valid {}; save it again as UTF-8", encoding.name())));
    }

    Ok((text, certain.is_none().then(|| encoding.name())))
}

fn encoding_named(name: &str) -> Result<&'static Encoding, Invalid> {
    Encoding::for_label(name.as_bytes())
        .ok_or_else(|| Invalid::new("encoding", format!("`{name}` is unknown; use a name such as windows-1252")))
}

fn detect(bytes: &[u8]) -> Result<&'static Encoding, Invalid> {
    if let Some(line) = stray_byte_in_utf8(bytes) {
        return Err(Invalid::new(
            "file",
            format!("is UTF-8 but for a damaged character on line {line}; type it again"),
        ));
    }

    let mut detector = chardetng::EncodingDetector::new();
    detector.feed(bytes, true);

    Ok(detector.guess(None, false))
}

/// Finds the line of the first bad byte in a file that is mostly sound UTF-8.
/// Sound sequences hardly ever occur in a code page, so more of them than bad ones means UTF-8.
fn stray_byte_in_utf8(bytes: &[u8]) -> Option<usize> {
    let sound: usize = bytes.utf8_chunks().map(|chunk| chunk.valid().chars().filter(|c| !c.is_ascii()).count()).sum();
    let bad = bytes.utf8_chunks().filter(|chunk| !chunk.invalid().is_empty()).count();

    let first = bytes.utf8_chunks().next()?;
    (sound > bad).then(|| first.valid().matches('\n').count() + 1)
}

fn unmarked_unicode(bytes: &[u8]) -> Option<&'static Encoding> {
    match bytes {
        [1..=255, 0, _, 0, ..] => Some(UTF_16LE),
        [0, 1..=255, 0, ..] => Some(UTF_16BE),
        _ => std::str::from_utf8(bytes).is_ok().then_some(UTF_8),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unicode_is_read_with_or_without_its_mark() {
        for bytes in [&b"\xef\xbb\xbfok"[..], b"\xff\xfeo\0k\0", b"o\0k\0", b"\0o\0k"] {
            assert_eq!(decode(bytes, None).unwrap(), ("ok".into(), None));
        }
    }

    #[test]
    fn a_detected_code_page_is_named() {
        let read = decode(b"Soci\xe9t\xe9 G\xe9n\xe9rale", None).unwrap();

        assert_eq!(read, ("Société Générale".into(), Some("windows-1252")));
    }

    #[test]
    fn one_stray_byte_does_not_turn_utf8_into_a_code_page() {
        let bytes = ["Société\n".as_bytes(), b"caf\xe9"].concat();

        assert!(decode(&bytes, None).unwrap_err().problem.contains("a damaged character on line 2"));
    }
}
