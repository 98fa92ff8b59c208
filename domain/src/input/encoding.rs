//! Turns a file's bytes into text, however an editor or a spreadsheet saved it.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::Invalid;

/// Decodes by the byte-order mark, else as UTF-16 or UTF-8, else in the code page that is `named`
/// or detected. Returns the code page's name too when it had to be detected.
pub fn decode<'a>(bytes: &'a [u8], named: Option<&str>) -> Result<(Cow<'a, str>, Option<&'static str>), Invalid> {
    let unknown = |name| Invalid::new("encoding", format!("`{name}` is unknown; use a name such as windows-1252"));
    let named = named.map(|name| Encoding::for_label(name.as_bytes()).ok_or_else(|| unknown(name))).transpose()?;
    let certain = Encoding::for_bom(bytes).map(|(encoding, _)| encoding).or(named).or_else(|| unmarked_unicode(bytes));
    if let Some(line) = certain.is_none().then(|| stray_byte_in_utf8(bytes)).flatten() {
        return Err(Invalid::new(
            "file",
            format!("is UTF-8 but for a damaged character on line {line}; type it again"),
        ));
    }
    let encoding = certain.unwrap_or_else(|| {
        let mut detector = chardetng::EncodingDetector::new();
        detector.feed(bytes, true);
        detector.guess(None, false)
    });
    let (text, damaged) = encoding.decode_with_bom_removal(bytes);
    if damaged {
        return Err(Invalid::new("file", format!("is not valid {}; save it again as UTF-8", encoding.name())));
    }
    Ok((text, certain.is_none().then(|| encoding.name())))
}

/// The line of the first bad byte, where sound UTF-8 sequences outnumber bad ones. In a code page they hardly occur.
fn stray_byte_in_utf8(bytes: &[u8]) -> Option<usize> {
    let count = |chunk: std::str::Utf8Chunk<'_>| {
        chunk.valid().chars().filter(|c| !c.is_ascii()).count() as i64 - i64::from(!chunk.invalid().is_empty())
    };
    let first = bytes.utf8_chunks().next()?;
    (bytes.utf8_chunks().map(count).sum::<i64>() > 0).then(|| first.valid().matches('\n').count() + 1)
}

fn unmarked_unicode(bytes: &[u8]) -> Option<&'static Encoding> {
    match bytes {
        [1..=255, 0, _, 0, ..] => Some(UTF_16LE),
        [0, 1..=255, 0, ..] => Some(UTF_16BE),
        _ => std::str::from_utf8(bytes).is_ok().then_some(UTF_8),
    }
}
