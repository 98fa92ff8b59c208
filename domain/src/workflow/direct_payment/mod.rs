//! A payment that a customer asks to make now, by a means that they choose: for a subscription, or for their balance.

mod begin;
mod conclude;
mod request;
mod retry;
#[cfg(test)]
mod tests;

pub(crate) use begin::begin;
pub use conclude::DirectPayment;
pub(crate) use conclude::{conclude, outcome};
pub use request::{Means, Order};
