//! Numbers as people read them.

use rust_decimal::Decimal;

/// `1,234,567.5`. It keeps the number's own decimals, and leaves out its sign.
pub fn grouped(number: Decimal) -> String {
    let digits = number.abs().to_string();
    let (whole, fraction) = digits.split_at(digits.find('.').unwrap_or(digits.len()));
    let mut text = String::new();

    for (index, digit) in whole.chars().enumerate() {
        if index > 0 && (whole.len() - index).is_multiple_of(3) {
            text.push(',');
        }
        text.push(digit);
    }

    text + fraction
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::builders::exactly;

    #[test]
    fn only_the_whole_part_is_grouped() {
        assert_eq!(grouped(exactly("1234567.12345")), "1,234,567.12345");
        assert_eq!(grouped(exactly("100")), "100");
    }
}
