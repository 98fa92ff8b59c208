//! What a row says that a subscription costs.

use prorata_domain::Invalid;
use prorata_domain::import::{AmountFor, AmountTax, StatedAmount, StatedCoupon, StatedSubscription};

use super::{Cell, Reading};
use crate::amounts;
use crate::columns::Column;
use crate::values;

/// Each column of prices, with what it is for and whether it has tax in it, as far as its name says.
const PRICES: [(Column, Option<AmountFor>, Option<AmountTax>); 7] = [
    (Column::ListAmount, Some(AmountFor::PeriodAsListed), None),
    (Column::UnitAmount, Some(AmountFor::Seat), None),
    (Column::Subtotal, Some(AmountFor::Period), Some(AmountTax::Excluded)),
    (Column::Total, Some(AmountFor::Period), None),
    (Column::Amount, None, None),
    (Column::Mrr, Some(AmountFor::Month), Some(AmountTax::Excluded)),
    (Column::Arr, Some(AmountFor::Year), Some(AmountTax::Excluded)),
];

impl<'a> Reading<'a> {
    pub(super) fn price(&mut self, stated: &mut StatedSubscription) {
        let tax = self.amount(Column::Tax);
        let of_row =
            self.flag(Column::IncludesTax).map(|has| if has { AmountTax::Included } else { AmountTax::Excluded });
        let of_file = self.table.setting(self.mapping, |mapping| mapping.amount_tax);

        for (column, is_for, by_name) in PRICES {
            let Some(mut amount) = self.amount(column) else { continue };

            amount.is_for = amount.is_for.or(is_for).or(self.table.setting(self.mapping, |mapping| mapping.amount_for));
            amount.tax = amount.tax.or(by_name).or(of_row).or(of_file);

            // The row's tax is that of a whole period.
            let is_whole = amount.is_for == Some(AmountFor::Period);
            let beside = tax.as_ref().filter(|tax| tax.value.is_zero() || is_whole && tax.unit == amount.unit);
            amount.tax_part = beside.map(|tax| tax.value);

            stated.amounts.push(amount);
        }

        stated.was_taxed = tax.map(|tax| !tax.value.is_zero()).or_else(|| self.flag(Column::Taxed));
        stated.own_price = self.get(Column::OwnPrice, values::json);
        stated.coupon = self.coupon();
    }

    pub(super) fn amount(&mut self, column: Column) -> Option<StatedAmount> {
        self.one(column, |reading, cell| reading.amount_in(column, cell), |one, other| one.value == other.value)
    }

    pub(super) fn amount_in(&self, column: Column, cell: Cell<'a>) -> Result<StatedAmount, Invalid> {
        let read = amounts::read(cell.text, self.table.decimal_mark(self.mapping));
        let (value, currency) = read.map_err(|problem| Invalid::new(column.name(), problem))?;
        let qualifiers = cell.source.map(|source| source.qualifiers.clone()).unwrap_or_default();

        let mut amount = StatedAmount::new(column.name(), value);
        amount.currency = currency.or(qualifiers.currency);
        amount.unit = qualifiers.unit.or(self.table.setting(self.mapping, |mapping| mapping.amount_unit));
        amount.tax = qualifiers.tax;
        amount.is_for = qualifiers.is_per_seat.then_some(AmountFor::Seat);

        Ok(amount)
    }

    fn coupon(&mut self) -> Option<StatedCoupon> {
        let mut coupon = StatedCoupon::default();
        coupon.code = self.text(Column::Coupon)?;
        coupon.own = self.get(Column::OwnCoupon, values::json);
        coupon.since = self.moment(Column::CouponStart);
        coupon.until = self.moment(Column::CouponEnd);

        // These may have nine decimals, which is more than an amount keeps.
        let periods = |column: &str, text: &str| prorata_domain::money::decimal(column, &text.replace(',', "."));
        coupon.periods_left = self.get(Column::CouponPeriodsLeft, periods);
        coupon.present_share = self.get(Column::CouponShare, periods);

        Some(coupon)
    }
}
