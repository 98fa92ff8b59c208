//! What things cost: quotes, discounts, tax, renewals, credits, and what can be given back.
//!
//! A rule here reads the few records that it is handed and returns lines or amounts. It changes nothing.

#[cfg(test)]
pub(crate) mod builders;
mod component;
mod creditable;
mod credits;
mod discount;
mod invoicing;
mod parts;
mod period;
mod position;
mod proration;
mod quote;
mod refund;
mod renewal;
mod revenue;
mod reversal;
mod schedule;
mod settlement;
mod target;
mod tax;

pub(crate) use credits::{
    CreditSale, MAX_PACKS, RECHARGE, credit_balances, credit_sources, judge_spend, overage_lines, packs_on_sale,
    price_packs, price_recharge, share_of_credits,
};
pub(crate) use discount::redeem_coupon;
pub(crate) use invoicing::{Invoicing, brought_forward, entries_for_issue, invoicing_of, part_of};
pub(crate) use parts::Parts;
pub(crate) use position::{Position, Subscriber};
pub(crate) use proration::unused_time;
pub(crate) use quote::{quote_change, quote_first_period};
pub(crate) use refund::{
    Received, amount_to_refund, disputed_from_period, entries_for_refund, refund_from_balance, taken_by_dispute,
};
pub(crate) use renewal::{Upcoming, price_renewal, upcoming_invoice};
pub(crate) use revenue::{revenue_move, revenue_series};
pub(crate) use reversal::{
    Reversal, reverse_amount, reverse_for_refund, reverse_for_void, reverse_lines, reverse_outstanding,
};
pub(crate) use schedule::{remainder_of, rescheduled};
pub(crate) use settlement::{all_carried, amount_to_ask, collectable, within_limits};
pub(crate) use target::parts_asked;
