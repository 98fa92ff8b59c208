//! Issuing an invoice, collecting it, and taking it back.

mod close;
mod collect;
mod issue;
mod receipt;
mod reverse;

pub(crate) use collect::{
    attempt, close_carrying_rest, close_for_change, collect, fall_overdue, pay, retry_overdue, take_balance,
};
pub(crate) use issue::{issue, issue_for_change};
pub(crate) use receipt::book_receipt;
pub(crate) use reverse::{correct, credit_for_refund, record_reversal, void};
