//! Amounts in words, counted in lakhs and crores as Nepal's invoices are.

use super::money::Money;

const UNITS: [&str; 20] = [
    "zero",
    "one",
    "two",
    "three",
    "four",
    "five",
    "six",
    "seven",
    "eight",
    "nine",
    "ten",
    "eleven",
    "twelve",
    "thirteen",
    "fourteen",
    "fifteen",
    "sixteen",
    "seventeen",
    "eighteen",
    "nineteen",
];
const TENS: [&str; 8] = ["twenty", "thirty", "forty", "fifty", "sixty", "seventy", "eighty", "ninety"];
const SCALES: [(u64, &str); 4] = [(10_000_000, "crore"), (100_000, "lakh"), (1_000, "thousand"), (100, "hundred")];

impl Money {
    /// `Two thousand two hundred fifty rupees and fifty paisa only`.
    pub(crate) fn in_words(self) -> String {
        let per_unit = 10_u64.pow(self.currency().digits());
        let whole = self.minor().unsigned_abs() / per_unit;
        let fraction = self.minor().unsigned_abs() % per_unit;

        let (unit, rest) = match self.currency().code() {
            "NPR" | "INR" => (if whole == 1 { "rupee" } else { "rupees" }, format!("{} paisa", spelled(fraction))),
            code => (code, format!("{fraction}/{per_unit}")),
        };

        let sign = if self.is_negative() { "minus " } else { "" };
        let rest = if fraction == 0 { String::new() } else { format!(" and {rest}") };
        let mut words = format!("{sign}{} {unit}{rest} only", spelled(whole));
        words[..1].make_ascii_uppercase();

        words
    }
}

fn spelled(number: u64) -> String {
    let scale = SCALES.into_iter().find(|(size, _)| number >= *size);

    match scale {
        Some((size, name)) if number.is_multiple_of(size) => format!("{} {name}", spelled(number / size)),
        Some((size, name)) => format!("{} {name} {}", spelled(number / size), spelled(number % size)),
        None if number < 20 => UNITS[number as usize].to_owned(),
        None if number.is_multiple_of(10) => TENS[number as usize / 10 - 2].to_owned(),
        None => format!("{}-{}", spelled(number - number % 10), spelled(number % 10)),
    }
}

#[cfg(test)]
mod tests {
    use crate::value::Money;
    use crate::value::builders::currency;

    fn words(amount: &str, code: &str) -> String {
        Money::parse("amount", amount, currency(code)).unwrap().in_words()
    }

    #[test]
    fn rupees_are_counted_in_lakhs_and_crores() {
        assert_eq!(words("2250", "NPR"), "Two thousand two hundred fifty rupees only");
        assert_eq!(words("100001.05", "NPR"), "One lakh one rupees and five paisa only");
        assert_eq!(
            words("1234567891.99", "NPR"),
            "One hundred twenty-three crore forty-five lakh sixty-seven thousand eight hundred ninety-one rupees \
             and ninety-nine paisa only"
        );
    }

    #[test]
    fn nothing_a_credit_and_another_currency_have_their_words_too() {
        assert_eq!(words("0", "NPR"), "Zero rupees only");
        assert_eq!(words("-1", "NPR"), "Minus one rupee only");
        assert_eq!(words("19.50", "USD"), "Nineteen USD and 50/100 only");
    }
}
