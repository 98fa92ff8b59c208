//! Charges: booking them, paying them, and the one operation that takes from them.

mod book;
mod give_back;
mod pay;

pub(crate) use book::{
    book, book_as_paid_elsewhere, date_running, defer, end_running, hand_over_unbilled, void_paid_elsewhere,
};
pub(crate) use give_back::{give_back, put_back};
pub(crate) use pay::{carry, pay, pay_whole};
