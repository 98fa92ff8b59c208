//! JSON Lines: one object a line, as an export writes them. The first object's keys are the header.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Read};

use prorata_domain::Invalid;
use serde_json::value::RawValue;

use super::text::{Text, checked};
use super::{Cells, LONGEST_ROW, MOST_COLUMNS, Sink, is_empty, refuse, too_long, unreadable};
use crate::amounts::DecimalMark;

pub(super) fn read(text: Text, sink: &mut impl Sink) -> Result<(), Invalid> {
    let mut reader = BufReader::new(text.stream);
    let mut keys: Vec<String> = Vec::new();
    let mut line = Vec::new();

    for number in 1.. {
        line.clear();
        match (&mut reader).take(LONGEST_ROW as u64).read_until(b'\n', &mut line).map_err(unreadable)? {
            0 => break,
            LONGEST_ROW => return Err(too_long(number)),
            _ if line.trim_ascii().is_empty() => continue,
            _ => {}
        }

        let object: BTreeMap<String, &RawValue> = serde_json::from_str(checked(&line, text.encoding, number)?)
            .map_err(|_| refuse(format!("has no JSON object on line {number}; write one object on each line")))?;

        if keys.is_empty() {
            keys = object.keys().take(MOST_COLUMNS).cloned().collect();
            let header = Cells::new(number, keys.iter().map(String::as_str)).ok_or_else(is_empty)?;
            sink.header(&header, Some(DecimalMark::Point), DecimalMark::Point)?;
        }
        if let Some(other) = object.keys().find(|key| keys.binary_search(key).is_err()) {
            return Err(refuse(format!(
                "has the key `{other}` on line {number}, and not on the first; add it there too"
            )));
        }

        let cells: Vec<_> =
            keys.iter().map(|key| object.get(key).map(|value| as_text(value)).unwrap_or_default()).collect();
        Cells::new(number, cells.iter().map(String::as_str)).map_or(Ok(()), |row| sink.row(row))?;
    }

    Ok(())
}

/// A number stays as it was written, so that it passes through no float.
fn as_text(value: &RawValue) -> String {
    serde_json::from_str::<Option<String>>(value.get())
        .map_or_else(|_| value.get().to_owned(), Option::unwrap_or_default)
}
