//! Starting payments, watching them, and deciding what to ask their providers.

mod call;
mod method;
mod refund_checks;
mod start;
mod watch;

pub(crate) use call::{Occasion, ProviderCall, card_to_charge_again, next_call, opened, refunds_to_send};
pub(crate) use method::{method_for, requested_card, requested_provider};
pub(crate) use refund_checks::is_between_refund_checks;
pub(crate) use start::{
    Attempt, start_advance, start_by_payer, start_card_setup, start_card_setup_from_pay_page, start_for_change,
    start_for_invoice, start_outside, start_recovered, start_top_up,
};
pub(crate) use watch::{abandon, flag, is_being_charged, lift_flag, schedule_check};
