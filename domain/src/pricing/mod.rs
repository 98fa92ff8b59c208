//! What things cost: quotes, discounts, tax, renewals, credits, and what can be given back.
//!
//! A rule here reads the few records that it is handed and returns lines or amounts. It changes nothing.

mod adopted_amount;
mod adopted_change;
mod adopted_coupon;
mod adopted_period;
mod adopted_plan;
mod adopted_terms;
mod bill;
mod bill_tax;
mod billable;
mod billing_date;
#[cfg(test)]
pub(crate) mod builders;
mod component;
mod credits;
mod cut;
mod discount;
mod first_period;
mod formalities;
mod free_plan;
mod grant;
mod immediate;
mod invoicing;
mod joined_dispute;
mod later;
mod list;
mod lockout;
mod migration;
mod one_off;
mod particulars;
mod parts;
mod period;
mod position;
mod priced;
mod projection;
mod proration;
mod quote;
mod rate;
mod redemption;
mod refill;
mod refund;
mod release;
mod renewal;
pub(crate) mod report;
mod revenue;
mod reversal;
mod schedule;
mod settlement;
mod take;
mod take_across;
mod target;
mod tax;
mod trail;
mod treatment;
mod trial;
mod undo;
mod unused;
mod upcoming;
mod usage;
mod waiver;

pub(crate) use adopted_amount::{Assumption, keep_amounts};
pub(crate) use adopted_change::quote_adopted_change;
pub(crate) use adopted_coupon::{adopted_coupon, adopted_discount};
pub(crate) use adopted_period::{AdoptedPeriod, adopted_bill, adopted_period, end_of_period_holding, renewal_after};
pub(crate) use adopted_plan::{plan_named, require_plans_interval, unknown_plan_name};
pub(crate) use adopted_terms::adopted_terms;
pub(crate) use bill::{Bill, Role};
pub(crate) use billable::require_collectable;
pub(crate) use billing_date::cycle_ending_at;
pub(crate) use credits::{
    CreditSale, MAX_PACKS, RECHARGE, credit_balances, credit_sources, judge_spend, overage_bill, packs_on_sale,
    price_overage, price_packs, price_recharge,
};
pub(crate) use discount::discount_left_at;
pub(crate) use first_period::{FirstPeriod, quote_first_period, quote_unpause};
pub(crate) use formalities::{formalities_of_invoice, formalities_of_note};
pub(crate) use free_plan::free_terms;
pub(crate) use grant::{Regrant, Turn, regrants};
pub(crate) use immediate::bill_of;
pub(crate) use invoicing::{brought_forward, entries_for_issue, is_deferred, part_of, refunded_before_billing};
pub(crate) use joined_dispute::{own_part, payments_joined, reaches_beyond};
pub(crate) use later::{quote_now_due, rescheduled};
pub(crate) use list::recurring_on;
pub(crate) use lockout::{Credited, time_without_access};
pub use migration::PriceGroup;
pub(crate) use migration::{Standing, new_prices_of_use, price_change, standing_in};
pub use one_off::OneOffLine;
pub(crate) use one_off::price_one_off;
pub(crate) use particulars::require_near;
pub(crate) use parts::Parts;
pub(crate) use position::{Position, Subscriber};
pub(crate) use proration::unused_time;
pub(crate) use quote::{quote_change, require_changeable};
pub(crate) use redemption::{redeem_coupon, require_within_limits};
pub(crate) use refill::grant_month;
pub(crate) use refund::{amount_to_refund, bill_for_loss, loss_by, taken_by_dispute};
pub(crate) use renewal::{Renewal, Scheduled, price_reinstatement, price_renewal};
pub(crate) use revenue::{monthly_revenue, revenue_move, revenue_series};
pub(crate) use reversal::{amounts_to_a_void, reverse_amount, reverse_for_void, reverse_lines, reverse_outstanding};
pub(crate) use schedule::{Planned, is_merchants_alone, left_of_scheduled, overtakes};
pub(crate) use settlement::{all_carried, amount_to_ask, collectable, within_limits};
pub(crate) use take::{Take, credits_going_back, line_for, negated, take_paid_by};
pub(crate) use target::parts_asked;
pub(crate) use tax::{apportion, gross_of, tax_on};
pub(crate) use trail::trail_of;
pub use trail::{PaidFor, Trail};
pub(crate) use treatment::treatment_now;
pub(crate) use trial::{trial_awaits_card, trial_days};
pub(crate) use undo::{price_undo, release_since};
pub(crate) use upcoming::{Upcoming, upcoming_invoice};
pub(crate) use usage::{
    UseBill, days_of_use, next_review, usage_month, usage_period_from, usage_terms, use_bill, use_so_far,
};
