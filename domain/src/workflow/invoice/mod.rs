//! Issuing an invoice, collecting it, and taking it back.

mod close;
mod collect;
mod issue;
mod receipt;
mod reverse;

pub(crate) use close::close_if_met;
pub(crate) use collect::{
    attempt, attempt_dunned, close_carrying_rest, collect, collect_renewal, end_terms, fall_overdue, is_being_paid,
    pass_over_rest, pay, pay_and_close, retry_overdue, take_balance,
};
pub(crate) use issue::{
    book_change, issue_adjustment, issue_bill, issue_for_change, issue_on_account, issue_with_unbilled, offer_change,
};
pub(crate) use receipt::book_receipt;
pub(crate) use reverse::{correct, note_refund, require_sold, void, write_off};
