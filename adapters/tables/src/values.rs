//! Counts, flags and other short values, as spreadsheets write them.

use std::collections::BTreeMap;

use prorata_domain::calendar::Interval;
use prorata_domain::seat::SeatRole;
use prorata_domain::{Invalid, input};

/// A cell that begins with one of these is a formula to a spreadsheet.
const FORMULA: [char; 6] = ['=', '+', '-', '@', '\t', '\r'];

/// Marks text that a spreadsheet would otherwise run.
pub(crate) fn guarded(text: &str) -> String {
    if text.trim_start_matches('\'').starts_with(FORMULA) { format!("'{text}") } else { text.to_owned() }
}

/// Undoes [`guarded`], and the `="007"` by which others keep leading zeros.
pub(crate) fn unguarded(cell: &str) -> &str {
    let marked = cell.strip_prefix('\'').filter(|rest| rest.trim_start_matches('\'').starts_with(FORMULA));
    marked.or(cell.strip_prefix("=\"").and_then(|rest| rest.strip_suffix('"'))).unwrap_or(cell)
}

pub(crate) fn id(column: &str, text: &str) -> Result<input::ExternalId, Invalid> {
    match text.split_once("E+") {
        Some((digits, power))
            if power.parse::<u8>().is_ok() && digits.chars().all(|c| c.is_ascii_digit() || ".,".contains(c)) =>
        {
            Err(Invalid::new(column, "was rounded by a spreadsheet; format the column as text, and fill it in again"))
        }
        _ => input::ExternalId::parse(column, text),
    }
}

pub(crate) fn count(column: &str, text: &str, decimal_comma: bool) -> Result<u32, Invalid> {
    // A spreadsheet's scientific format: 1.20E+03.
    if let Some((digits, power)) = text
        .split_once(['E', 'e'])
        .and_then(|(digits, power)| Some((digits, power.parse::<usize>().ok().filter(|power| *power < 8)?)))
    {
        let (whole, fraction) = digits.split_once(['.', ',']).unwrap_or((digits, ""));
        if fraction.trim_end_matches('0').len() <= power {
            return count(column, &format!("{whole}{:0<power$}", fraction.trim_end_matches('0')), decimal_comma);
        }
    }
    let thousands = if decimal_comma { '.' } else { ',' };
    let mut groups: Vec<_> = text.split(|c: char| !c.is_ascii_digit()).collect();
    let mut marks: Vec<_> = text.chars().filter(|c| !c.is_ascii_digit()).collect();
    // Three zeros after a mark may be thousands, and are never taken for decimals.
    if marks.last().is_some_and(|mark| ".,".contains(*mark))
        && groups.last().is_some_and(|last| last.len() != 3 && last.bytes().all(|digit| digit == b'0'))
    {
        groups.pop();
        marks.pop();
    }
    let grouped = groups.iter().skip(1).all(|group| group.len() == 3)
        && marks.iter().all(|mark| *mark == thousands || *mark == '\'' || mark.is_whitespace());
    let whole = groups.concat().parse().ok().filter(|_| grouped && !groups[0].is_empty());
    input::count(
        column,
        whole.ok_or_else(|| {
            Invalid::new(column, "is not plainly a whole number; write it in digits alone, like 1200")
        })?,
    )
}

pub(crate) fn flag(column: &str, text: &str) -> Result<bool, Invalid> {
    match text.to_lowercase().as_str() {
        "true" | "yes" | "y" | "1" | "x" | "wahr" | "vrai" | "verdadero" => Ok(true),
        "false" | "no" | "n" | "0" | "falsch" | "faux" | "falso" => Ok(false),
        _ => Err(Invalid::new(column, "is neither true nor false; write one of the two")),
    }
}

pub(crate) fn interval(column: &str, text: &str) -> Result<Interval, Invalid> {
    let word = text.to_lowercase();
    let stem = word.strip_suffix("ly").unwrap_or(&word).replace("annual", "year");
    stem.parse().map_err(|_| Invalid::new(column, "is not an interval; write week, month, quarter or year"))
}

pub(crate) fn role(column: &str, text: &str) -> Result<SeatRole, Invalid> {
    match text.to_lowercase().as_str() {
        "admin" | "owner" => Ok(SeatRole::Admin),
        "member" => Ok(SeatRole::Member),
        "guest" => Ok(SeatRole::Guest),
        _ => Err(Invalid::new(column, "is not a role; write admin, member or guest")),
    }
}

/// `storage=2 backups=1`.
pub(crate) fn items(column: &str, text: &str) -> Result<BTreeMap<String, u32>, Invalid> {
    let pair =
        |pair: &str| pair.split_once('=').and_then(|(key, quantity)| Some((key.to_owned(), quantity.parse().ok()?)));
    let pairs = text.split([' ', ',', ';']).filter(|pair| !pair.is_empty()).map(pair).collect::<Option<_>>();
    pairs.ok_or_else(|| Invalid::new(column, "is not a list of quantities; write it like storage=2 backups=1"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_count_is_read_or_refused_and_never_misread() {
        let read = |text, decimal_comma| count("seats", text, decimal_comma).ok();
        assert_eq!([read("12", false), read("12.00", false), read("12,0", true)], [Some(12); 3]);
        assert_eq!(
            [
                read("1,200", false),
                read("1.200", true),
                read("1\u{a0}200", true),
                read("1.200,00", true),
                read("1.20E+03", false)
            ],
            [Some(1200); 5]
        );
        assert_eq!(
            [
                read("1.000", false),
                read("1,000", true),
                read("2.5", false),
                read("-3", false),
                read("1.25E+01", false),
                read(",120", false)
            ],
            [None; 6]
        );
    }

    #[test]
    fn guarding_is_undone_exactly() {
        for text in ["=1+1", "'=1", "@home", "-", "O'Neil", "'quoted"] {
            assert_eq!(unguarded(&guarded(text)), text);
            assert!(!guarded(text).starts_with(FORMULA));
        }
    }
}
