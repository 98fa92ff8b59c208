//! Issuing an invoice, collecting it, and taking it back.

mod close;
mod collect;
mod issue;
mod receipt;
mod reverse;

pub(crate) use collect::{
    attempt, close_carrying_rest, collect, fall_overdue, pay, pay_and_close, retry_overdue, take_balance,
};
pub(crate) use issue::{issue, issue_for_change};
pub(crate) use receipt::book_receipt;
pub(crate) use reverse::{correct, credit_for_refund, record_reversal, void};
