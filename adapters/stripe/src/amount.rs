//! Stripe's own currency units and minimums, which are not always those of ISO 4217.

use prorata_domain::{
    money::{Currency, Money},
    payment::{Limits, ProviderError},
};
use rust_decimal::Decimal;

/// Most cards take twelve digits. One that takes fewer, as American Express does, refuses the charge itself.
const MAXIMUM: i64 = 999_999_999_999;

/// The decimals that Stripe sends, and the step that its amounts come in.
fn units(currency: Currency) -> (u32, i64) {
    match currency.code() {
        "BIF" | "CLP" | "DJF" | "GNF" | "JPY" | "KMF" | "KRW" | "MGA" | "PYG" | "RWF" | "VND" | "VUV" | "XAF"
        | "XOF" | "XPF" => (0, 1),
        "BHD" | "JOD" | "KWD" | "OMR" | "TND" => (3, 10),
        // Stripe asks for two zeros after these, though its list of currencies without decimals has UGX too.
        "ISK" | "UGX" => (2, 100),
        _ => (2, 1),
    }
}

/// For a currency without a listed minimum, only Stripe's refusal tells.
pub(crate) fn limits(currency: Currency) -> Option<Limits> {
    let minimum = match currency.code() {
        "USD" | "EUR" | "AUD" | "CAD" | "CHF" | "NZD" | "SGD" | "INR" | "BRL" | "ARS" | "COP" | "IDR" | "ILS"
        | "PHP" | "RUB" | "ZAR" | "JPY" | "KRW" => 50,
        "GBP" => 30,
        "AED" | "MYR" | "PLN" | "RON" => 200,
        "DKK" => 250,
        "NOK" | "SEK" => 300,
        "HKD" => 400,
        "MXN" | "THB" => 1000,
        "CZK" => 1500,
        "HUF" => 17_500,
        _ => 1,
    };
    let (digits, step) = units(currency);
    let ours = |theirs: i64| theirs * 10_i64.pow(currency.digits()) / 10_i64.pow(digits);
    Some(Limits { minimum, maximum: ours(MAXIMUM), step: ours(step).max(1) })
}

pub(crate) fn to_stripe(amount: Money) -> Result<i64, ProviderError> {
    let currency = amount.currency();
    rescale(amount.minor(), currency.digits(), units(currency).0)
        .ok_or_else(|| ProviderError::Refused(format!("Stripe has no way to say {amount}")))
}

/// Stripe writes currencies in lower case.
pub(crate) fn currency_code(amount: Money) -> String {
    amount.currency().code().to_lowercase()
}

pub(crate) fn from_stripe(amount: i64, code: &str) -> Result<Money, ProviderError> {
    let read =
        |currency: Currency| Money::from_minor(rescale(amount, units(currency).0, currency.digits())?, currency).ok();
    Currency::parse("currency", code).ok().and_then(read).ok_or_else(|| {
        ProviderError::Unknown(format!("Stripe reported an amount that makes no sense: {amount} {code}"))
    })
}

/// A price in major units. Unlike an amount that is charged, it may be a fraction of Stripe's smallest unit.
pub(crate) fn price_from_stripe(amount: Decimal, currency: Currency) -> Decimal {
    (amount / Decimal::from(10_i64.pow(units(currency).0))).normalize()
}

fn rescale(amount: i64, from: u32, to: u32) -> Option<i64> {
    let scaled = amount.checked_mul(10_i64.pow(to))?;
    let divisor = 10_i64.pow(from);
    (scaled % divisor == 0).then_some(scaled / divisor)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn amounts_go_out_in_stripes_units_and_come_back_whole() {
        for (code, ours, theirs, step) in [
            ("USD", "17.50", 1750, 1),
            ("JPY", "333", 333, 1),
            ("ISK", "5", 500, 1),
            ("MGA", "700.00", 700, 100),
            ("KWD", "1.230", 1230, 10),
        ] {
            let money = Money::parse("amount", ours, Currency::parse("currency", code).unwrap()).unwrap();
            assert_eq!((to_stripe(money), from_stripe(theirs, code)), (Ok(theirs), Ok(money)), "{code}");
            assert_eq!(limits(money.currency()).unwrap().step, step, "{code}");
        }
    }
}
