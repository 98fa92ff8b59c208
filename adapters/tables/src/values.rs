//! Counts, flags and other short values, as spreadsheets write them.

use std::collections::BTreeMap;

use prorata_domain::calendar::Interval;
use prorata_domain::input::{Metadata, MetadataLimits};
use prorata_domain::money::Currency;
use prorata_domain::{Invalid, input};
use serde::de::DeserializeOwned;

use prorata_domain::input::for_spreadsheet;

use crate::amounts::{self, DecimalMark};
use crate::spellings::{COMMON, TimeUnit, bare};

/// What databases and spreadsheets write where there is no value.
const BLANKS: [&str; 8] = ["", "NULL", "null", "\\N", "N/A", "n/a", "#N/A", "-"];

/// Undoes [`for_spreadsheet`], and the `="007"` by which others keep leading zeros.
pub(crate) fn unguarded(cell: &str) -> &str {
    let marked = cell.strip_prefix('\'').filter(|rest| for_spreadsheet(rest) == cell);
    marked.or(cell.strip_prefix("=\"").and_then(|rest| rest.strip_suffix('"'))).unwrap_or(cell)
}

/// A cell's text, unless it stands for nothing.
pub(crate) fn filled(cell: &str) -> Option<&str> {
    (!BLANKS.contains(&cell)).then(|| unguarded(cell))
}

/// A cell as a message quotes it: short, and on one line.
pub(crate) fn quoted(text: &str) -> String {
    text.chars().take(60).map(|c| if c.is_control() { ' ' } else { c }).collect()
}

pub(crate) fn is_number(text: &str) -> bool {
    amounts::read(text, Some(DecimalMark::Point)).is_ok()
}

/// Not a zero, a no, or an empty list.
pub(crate) fn says_something(text: &str) -> bool {
    let is_zero = amounts::read(text, Some(DecimalMark::Point)).is_ok_and(|(value, _)| value.is_zero());

    !is_zero && !COMMON.words.no.has(text) && !["none", "[]", "{}"].contains(&text.to_lowercase().as_str())
}

pub(crate) fn line(column: &str, text: &str) -> Result<String, Invalid> {
    input::text(column, &text.replace(['\n', '\t'], " "), 255)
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

pub(crate) fn count(column: &str, text: &str, mark: DecimalMark) -> Result<u32, Invalid> {
    // A spreadsheet's scientific format: 1.20E+03.
    if let Some((digits, power)) = text
        .split_once(['E', 'e'])
        .and_then(|(digits, power)| Some((digits, power.parse::<usize>().ok().filter(|power| *power < 8)?)))
    {
        let (whole, fraction) = digits.split_once(['.', ',']).unwrap_or((digits, ""));
        if fraction.trim_end_matches('0').len() <= power {
            return count(column, &format!("{whole}{:0<power$}", fraction.trim_end_matches('0')), mark);
        }
    }
    let thousands = if mark == DecimalMark::Comma { '.' } else { ',' };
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
    // A spreadsheet may show a 1 as 1.00.
    let number = amounts::read(text, None).ok().map(|(value, _)| value.to_string());
    let word = number.as_deref().filter(|number| number.len() == 1).unwrap_or(text);
    let is_word = !word.contains(['.', ',', '-']);

    match (COMMON.words.yes.has(word), COMMON.words.no.has(word)) {
        (true, _) if is_word => Ok(true),
        (_, true) if is_word => Ok(false),
        _ => Err(Invalid::new(column, "is neither true nor false; write one of the two")),
    }
}

pub(crate) fn currency(column: &str, text: &str) -> Result<Currency, Invalid> {
    let by_sign = amounts::read(&format!("{text}0"), None).ok().and_then(|(_, currency)| currency);

    by_sign.map_or_else(|| Currency::parse(column, text), Ok)
}

/// A code of ISO 3166 in two letters or three, or a country's English name.
pub(crate) fn country(column: &str, text: &str) -> Result<String, Invalid> {
    COMMON.countries.get(&bare(text)).cloned().ok_or_else(|| {
        Invalid::new(
            column,
            format!("`{}` is not a country; write its two letters of ISO 3166, such as DE", quoted(text)),
        )
    })
}

pub(crate) fn json<T: DeserializeOwned>(column: &str, text: &str) -> Result<T, Invalid> {
    serde_json::from_str(text).map_err(|error| {
        Invalid::new(
            column,
            format!("is not as an export writes it ({}); restore it, or clear it", quoted(&error.to_string())),
        )
    })
}

pub(crate) fn metadata(column: &str, text: &str) -> Result<Metadata, Invalid> {
    let raw: Box<serde_json::value::RawValue> = json(column, text)?;

    Metadata::parse(column, &raw, MetadataLimits::default())
}

/// What one cell says of an interval: `monthly`, `3`, `every 3 months` or `P1Y`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct IntervalPart {
    count: Option<u32>,
    unit: Option<TimeUnit>,
}

impl IntervalPart {
    pub(crate) fn of(text: &str) -> Result<Self, Invalid> {
        if let Ok(count) = count("", text, DecimalMark::Point) {
            return Ok(Self { count: Some(count), unit: None });
        }

        let word = bare(text);
        let word = ["every", "each", "per", "p"].iter().find_map(|filler| word.strip_prefix(filler)).unwrap_or(&word);
        let unit = word.trim_start_matches(|c: char| c.is_ascii_digit());
        let count = word[..word.len() - unit.len()].parse().ok();

        match COMMON.intervals.get(unit).filter(|_| !text.contains(['.', ','])) {
            Some(unit) => Ok(Self { count, unit: Some(*unit) }),
            None => Err(Invalid::new(
                "",
                format!("`{}` is not an interval; write week, month, quarter or year", quoted(text)),
            )),
        }
    }

    /// The interval that a row's cells make together. A count of one alone says nothing.
    pub(crate) fn together(parts: &[Self]) -> Result<Option<Interval>, String> {
        let mut counts: Vec<_> = parts.iter().filter_map(|part| part.count).collect();
        let mut units: Vec<_> = parts.iter().filter_map(|part| part.unit).collect();
        counts.dedup();
        units.dedup();

        let (count, unit) = match (&counts[..], &units[..]) {
            ([] | [1], []) => return Ok(None),
            ([_], []) => return Err("has a count and no unit; give that with --set interval=month".to_owned()),
            ([], [unit]) => (1, *unit),
            ([count], [unit]) => (*count, *unit),
            _ => {
                return Err(
                    "is given twice, in two ways; pass over the wrong one with --column 'NAME=ignore'".to_owned()
                );
            }
        };

        Ok(Some(match (count, unit) {
            (7, TimeUnit::Day) | (1, TimeUnit::Week) => Interval::Week,
            (1, TimeUnit::Month) => Interval::Month,
            (3, TimeUnit::Month) | (1, TimeUnit::Quarter) => Interval::Quarter,
            (12, TimeUnit::Month) | (4, TimeUnit::Quarter) | (1, TimeUnit::Year) => Interval::Year,
            _ => {
                let every = format!("{count} × {unit:?}").to_lowercase();
                return Err(format!(
                    "is {every}, and Prorata bills by week, month, quarter or year; move it to one of those"
                ));
            }
        }))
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
        let mark = |is_comma| if is_comma { DecimalMark::Comma } else { DecimalMark::Point };
        let read = |text, is_comma| count("seats", text, mark(is_comma)).ok();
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
    fn an_interval_is_its_unit_times_its_count_or_is_refused() {
        let read = |cells: &str| {
            let parts: Result<Vec<_>, _> = cells.split('|').map(IntervalPart::of).collect();
            parts.ok().and_then(|parts| IntervalPart::together(&parts).ok()).flatten().map(Interval::name)
        };

        assert_eq!(["month|3", "3|months", "Quarterly", "every 3 months", "P3M"].map(read), [Some("quarter"); 5]);
        assert_eq!(["month|12", "Annual", "1 yr"].map(read), [Some("year"); 3]);
        assert_eq!(["month|6", "semi-annual", "bimonthly", "month|year", "3", "1.2 months"].map(read), [None; 6]);
    }

    #[test]
    fn a_country_is_a_real_one_by_any_of_its_names() {
        let read = |text| country("country", text).ok();

        assert_eq!(["UK", "gb", "GBR", "United Kingdom"].map(read), ["GB"; 4].map(|code| Some(code.to_owned())));
        assert_eq!(["Germany", "XK", "NA"].map(read), ["DE", "XK", "NA"].map(|code| Some(code.to_owned())));
        assert_eq!(read("XX"), None);
    }

    #[test]
    fn guarding_is_undone_exactly() {
        for text in ["=1+1", "'=1", "@home", "-", "O'Neil", "'quoted"] {
            assert_eq!(unguarded(&for_spreadsheet(text)), text);
            assert!(!for_spreadsheet(text).starts_with(['=', '+', '-', '@', '\t', '\r']));
        }
    }
}
