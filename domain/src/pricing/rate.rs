//! What some use costs at one rate. Credits beyond a pool and metered use are both priced here.

use rust_decimal::Decimal;

use crate::value::{Amount, Currency, Exact, Refusal, grouped};

/// A price for so many units.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Rate {
    Each(Amount),
    /// Part of so many credits costs its part of the amount.
    ForCredits(Amount, u32),
    /// A block of so many units that is begun costs the whole amount.
    ForBlock(Amount, u64),
}

/// Use that has one rate.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Portion {
    /// What is paid for. With blocks it is more than was used, by what is left of the last.
    pub(super) units: Exact,
    rate: Rate,
}

impl Portion {
    pub(super) fn of(used: Exact, rate: Rate) -> Result<Self, Refusal> {
        let Rate::ForBlock(_, size) = rate else { return Ok(Self { units: used, rate }) };
        let blocks = used.divided_by(size.into())?.rounded_up();

        Ok(Self { units: blocks.multiplied_by(size.into())?, rate })
    }

    pub(super) fn cost(self) -> Result<Exact, Refusal> {
        let (amount, units) = match self.rate {
            Rate::Each(amount) => (amount, Decimal::ONE),
            Rate::ForCredits(amount, credits) => (amount, credits.into()),
            Rate::ForBlock(amount, size) => (amount, size.into()),
        };

        self.units.divided_by(units)?.multiplied_by(amount.0)
    }

    /// Such as `1,300 × $0.01`.
    pub(super) fn written_out(self, currency: Currency) -> Result<String, Refusal> {
        let units = self.units.to_quantity()?;

        Ok(match self.rate {
            Rate::Each(amount) => format!("{} × {}", grouped(units), currency.format(amount.0)),
            Rate::ForCredits(amount, credits) => {
                format!("{units} credits × {}/{credits} credits", currency.format(amount.0))
            }
            Rate::ForBlock(amount, size) => {
                let blocks = self.units.divided_by(size.into())?.to_quantity()?;
                let noun = if blocks == Decimal::ONE { "block" } else { "blocks" };

                format!("{} {noun} of {} × {}", grouped(blocks), grouped(size.into()), currency.format(amount.0))
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::builders::{currency, exactly};

    fn working(used: &str, rate: Rate) -> String {
        let portion = Portion::of(exactly(used).into(), rate).unwrap();
        let cost = portion.cost().unwrap().round(currency("USD")).unwrap();

        format!("{} = {cost}", portion.written_out(currency("USD")).unwrap())
    }

    #[test]
    fn a_unit_price_is_not_rounded_before_it_is_multiplied() {
        assert_eq!(working("234567", Rate::Each(Amount(exactly("0.0008")))), "234,567 × $0.0008 = $187.65");
    }

    #[test]
    fn part_of_a_pack_costs_its_part() {
        let rate = Rate::ForCredits(Amount(exactly("40")), 1000);

        assert_eq!(working("1001", rate), "1001 credits × $40.00/1000 credits = $40.04");
    }

    #[test]
    fn a_begun_block_costs_the_whole() {
        let rate = Rate::ForBlock(Amount(exactly("40")), 1000);

        assert_eq!(working("1000", rate), "1 block of 1,000 × $40.00 = $40.00");
        assert_eq!(working("1000.5", rate), "2 blocks of 1,000 × $40.00 = $80.00");
    }
}
