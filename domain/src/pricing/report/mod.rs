//! What each record adds to the reports, and what the entries come to.
//!
//! Billing and tax follow documents, as the ledger does. Recognition follows charges, which know their days. Deferred
//! revenue is what lies between the two.

mod correction;
mod documents;
mod recognition;
mod recovery;
mod recurring;
mod rows;

pub(crate) use correction::{caught_up, correction};
pub(crate) use documents::{of_credit_note, of_invoice, of_void};
pub(crate) use recognition::recognition;
pub(crate) use recovery::recovery;
pub(crate) use recurring::movement;
pub(crate) use rows::{days_asked, figure_of, rows};
