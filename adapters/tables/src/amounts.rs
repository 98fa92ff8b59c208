//! Amounts of money, as spreadsheets in any locale write them.

use prorata_domain::money::Currency;
use rust_decimal::Decimal;

/// Signs that only one currency has. A dollar sign says nothing, since many have it.
const SIGNS: [(&str, Option<&str>); 8] = [
    ("US$", Some("USD")),
    ("€", Some("EUR")),
    ("£", Some("GBP")),
    ("₹", Some("INR")),
    ("$", None),
    ("¥", None),
    ("Rs.", None),
    ("Rs", None),
];

/// A price has at most so many. Any beyond are a spreadsheet's rounding noise.
const MOST_DECIMALS: u32 = 8;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum DecimalMark {
    Point,
    Comma,
}

impl DecimalMark {
    /// The mark that an amount has, if it can be read in only one way.
    pub(crate) fn shown_by(text: &str) -> Option<Self> {
        let fits = |mark| text.contains(['.', ',']) && amount(text, Some(mark)).is_ok();

        match (fits(Self::Point), fits(Self::Comma)) {
            (true, false) => Some(Self::Point),
            (false, true) => Some(Self::Comma),
            _ => None,
        }
    }
}

/// An amount that can be read in only one way is read so, and `mark` settles any other.
pub(crate) fn read(text: &str, mark: Option<DecimalMark>) -> Result<(Decimal, Option<Currency>), String> {
    match (amount(text, Some(DecimalMark::Point)), amount(text, Some(DecimalMark::Comma))) {
        (Ok(one), Ok(other)) if one != other => amount(text, mark).map_err(|_| {
            format!("could be {} or {}; set --decimal-mark point or --decimal-mark comma", one.0, other.0)
        }),
        (one, other) => one.or(other).map_err(|()| "is not an amount; write it like 12.50".to_owned()),
    }
}

fn amount(text: &str, mark: Option<DecimalMark>) -> Result<(Decimal, Option<Currency>), ()> {
    let (number, currency) = without_currency(text);
    let number: String = number.chars().filter(|c| !c.is_whitespace() && !"'’".contains(*c)).collect();

    // Accountants write a zero as a dash, and what is negative in brackets or with the minus behind it.
    let bracketed = number.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    let negative = bracketed.or(number.strip_prefix(['-', '−'])).or(number.strip_suffix('-'));
    let size = match negative {
        Some("") => Decimal::ZERO,
        _ => unsigned(negative.unwrap_or(&number), mark.ok_or(())?).ok_or(())?,
    };

    Ok((if negative.is_some() { -size } else { size }, currency))
}

fn without_currency(text: &str) -> (String, Option<Currency>) {
    let letters = text.trim_matches(|c: char| !c.is_ascii_alphabetic());
    if let Ok(currency) = Currency::parse("currency", letters) {
        return (text.replacen(letters, "", 1).replace(['=', '$'], ""), Some(currency));
    }

    match SIGNS.into_iter().find(|(sign, _)| text.contains(sign)) {
        Some((sign, code)) => {
            (text.replacen(sign, "", 1), code.and_then(|code| Currency::parse("currency", code).ok()))
        }
        None => (text.to_owned(), None),
    }
}

fn unsigned(number: &str, mark: DecimalMark) -> Option<Decimal> {
    let (decimal, thousands) = if mark == DecimalMark::Point { ('.', ',') } else { (',', '.') };
    let (number, power) = number.split_once(['E', 'e']).unwrap_or((number, "0"));
    let (whole, fraction) = number.split_once(decimal).unwrap_or((number, ""));

    // India and Nepal put two digits in each group but the last.
    let groups: Vec<_> = whole.split(thousands).collect();
    let is_grouped = match groups[..] {
        [first, ref middle @ .., last] => {
            let is_first = (1..=3).contains(&first.len()) && !first.starts_with('0');
            is_first && last.len() == 3 && middle.iter().all(|group| (2..=3).contains(&group.len()))
        }
        _ => true,
    };

    let digits = groups.concat() + fraction;
    if !is_grouped || !(1..=24).contains(&digits.len()) || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }

    let power = power.parse::<i8>().ok().filter(|power| (-12..=12).contains(power))?;
    let value = Decimal::from_scientific(&format!("0{}.{fraction}0e{power}", groups.concat())).ok()?;

    Some(value.round_dp(MOST_DECIMALS).normalize())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn value(text: &str, mark: Option<DecimalMark>) -> Result<String, String> {
        read(text, mark).map(|(value, _)| value.to_string())
    }

    #[test]
    fn every_spelling_of_one_amount_is_that_amount() {
        let spellings = "1234.5|1234,50|1,234.50|1.234,50|1 234,50 €|1'234.50|$1,234.50|USD 1234.50|USD=1234.5|1.2345E+03|1234.5000000000002";

        for spelling in spellings.split('|') {
            assert_eq!(value(spelling, None).as_deref(), Ok("1234.5"), "{spelling}");
        }
        assert_eq!(["-5", "(5.00)", "-$5.00", "5,00-"].map(|text| value(text, None).unwrap()), ["-5"; 4]);
        assert_eq!(value("1,23,456", None).unwrap(), "123456");
    }

    #[test]
    fn an_amount_with_two_readings_is_refused_unless_the_mark_is_known() {
        assert!(value("1.200", None).unwrap_err().starts_with("could be 1.2 or 1200"));
        assert_eq!(value("1.200", Some(DecimalMark::Comma)).unwrap(), "1200");
        assert_eq!(value("0.125", Some(DecimalMark::Comma)).unwrap(), "0.125");
        assert_eq!(["7,00", "1.200", "7"].map(DecimalMark::shown_by), [Some(DecimalMark::Comma), None, None]);
    }

    #[test]
    fn what_is_no_amount_is_refused() {
        for text in ["20%", "free", "7/month", "1.2.3", "$", "1e99", "12 seats"] {
            assert!(value(text, Some(DecimalMark::Point)).is_err(), "{text}");
        }
    }
}
