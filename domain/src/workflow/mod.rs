//! What happens to one account: start, change, renew, collect, settle, give back, dun, end.
//!
//! A workflow changes several records of an [`Account`], posts to the ledger and raises events. It leaves amounts
//! to `pricing`, and it never waits for anything. Workflows do not call each other in a circle:
//!
//! 1. `change_request`, `upkeep`, `renew`, `dated`, `reinstate` and `spend` are what is asked for, and so is each
//!    `operation`: `start`, `cancel`, `pause`, `undo`, `pack`, `one_off`, `goodwill` and `correction`. A `dry_run` runs
//!    one and reads its `outcome`. `direct_payment` asks for a start, or for what a `renewal_link` leads to.
//! 2. `accept` takes a quote as far as it can go, and `external` records money from outside.
//! 3. `settle` books what a provider says, through `refund` and `dunning` where it has to. A refund and a `dispute`
//!    first `reclaim` their payment's money, and dunning ends in `grace`.
//! 4. `change`, then `subscription`, `usage`, `invoice`, `charge`, and `payment` and `credit` are the steps that those
//!    share.
//! 5. `arrears`, `ledger` and `account` lie below them all, and `commit` gathers what they did into one write.

pub(crate) mod accept;
mod account;
pub(crate) mod activity;
pub(crate) mod announcement;
pub(crate) mod arrears;
pub(crate) mod billing_details;
#[cfg(test)]
pub(crate) mod builders;
pub(crate) mod cancel;
pub(crate) mod change;
pub(crate) mod change_order;
pub(crate) mod change_request;
pub(crate) mod charge;
pub(crate) mod commit;
pub(crate) mod correction;
mod coupon_place;
pub(crate) mod credit;
pub(crate) mod customer;
pub(crate) mod dated;
pub(crate) mod direct_payment;
pub(crate) mod dispute;
pub(crate) mod dossier;
pub(crate) mod dry_run;
pub(crate) mod dunning;
pub(crate) mod entitlement;
pub(crate) mod erasure;
pub(crate) mod event;
pub(crate) mod external;
pub(crate) mod filing;
pub(crate) mod goodwill;
pub(crate) mod grace;
pub(crate) mod impact;
pub(crate) mod import;
pub(crate) mod invitation;
pub(crate) mod invoice;
pub(crate) mod ledger;
pub(crate) mod next_invoice;
pub(crate) mod one_off;
pub(crate) mod operation;
pub(crate) mod outcome;
pub(crate) mod pack;
pub(crate) mod pause;
pub(crate) mod pay_link;
pub(crate) mod payment;
pub(crate) mod payment_method;
pub(crate) mod permission;
pub(crate) mod plan_move;
pub(crate) mod price_migration;
pub(crate) mod promise;
pub(crate) mod purchase;
pub(crate) mod quote;
pub(crate) mod reclaim;
mod records;
pub(crate) mod recovery;
pub(crate) mod redemption;
pub(crate) mod refund;
pub(crate) mod reinstate;
pub(crate) mod reminder;
pub(crate) mod renew;
pub(crate) mod renewal_link;
pub(crate) mod repeat;
mod reporting;
mod retax;
pub(crate) mod sale;
pub(crate) mod seat;
mod selector;
pub(crate) mod settle;
pub(crate) mod spend;
pub(crate) mod standing;
pub(crate) mod start;
pub(crate) mod subscription;
pub(crate) mod timetable;
pub(crate) mod undo;
pub(crate) mod upgrade;
pub(crate) mod upkeep;
pub(crate) mod usage;
#[cfg(test)]
mod usage_tests;
pub(crate) mod vat_check;
pub(crate) mod verdict;

pub use account::Account;
pub use records::{Record, Records};
pub use selector::Selector;
