//! The port from which reports are read.

use std::ops::{Range, RangeInclusive};

use async_trait::async_trait;
use jiff::Timestamp;
use jiff::civil::Date;

use crate::model::{DayTotal, Measure, ReportEntry, Subtotal};
use crate::value::{Currency, CustomerId, MerchantId, StoreError};

/// Which customers' part of a figure is wanted.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Breakdown {
    pub merchant: MerchantId,
    pub currency: Currency,
    /// Customers come oldest first, from just past this one.
    pub after: Option<CustomerId>,
    pub most_customers: u32,
}

/// Reads the `report_entries` that commits have brought. Each answer sees one state, with every commit that came before.
#[async_trait]
pub trait ReportStore: Send + Sync {
    /// What all customers' entries of these measures add to each of these days. One day may have several totals. The
    /// time that it takes does not grow with the number of customers.
    async fn totals(
        &self,
        merchant: MerchantId,
        measures: &[Measure],
        days: RangeInclusive<Date>,
    ) -> Result<Vec<DayTotal>, StoreError>;

    /// The next customers who have an entry of these measures and this group on any of these days, each with all such.
    async fn entries(
        &self,
        breakdown: Breakdown,
        measures: &[Measure],
        group: &str,
        days: RangeInclusive<Date>,
    ) -> Result<Vec<(CustomerId, Vec<ReportEntry>)>, StoreError>;

    /// What open invoices ask for, by currency and by the place of the span in which they fall due. The spans follow
    /// each other, and cover all time.
    async fn owed(
        &self,
        merchant: MerchantId,
        spans: &[Range<Timestamp>],
    ) -> Result<Vec<(usize, Subtotal)>, StoreError>;

    /// The next customers who have open invoices that fall due in this span, each with what those ask for.
    async fn owing(
        &self,
        breakdown: Breakdown,
        due: Range<Timestamp>,
    ) -> Result<Vec<(CustomerId, Subtotal)>, StoreError>;
}
