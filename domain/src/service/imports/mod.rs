//! The use case that moves customers in from another system.

mod identify;
mod pass;

use std::sync::Arc;

use self::identify::Identifier;
use self::pass::Pass;
use super::customers::Customers;
use crate::model::import::{CustomerRows, FindingKind, Summary};
use crate::model::{Action, Caller};
use crate::port::{ImportObserver, RowSource, Upload, UploadReader};
use crate::value::{Result, StoreError};
use crate::workflow::import::{Arrival, ImportRequest, Run, Tally};

/// Adopts what another system has been billing.
#[derive(Clone)]
pub struct Imports {
    pub(super) customers: Customers,
    pub(super) upload_reader: Option<Arc<dyn UploadReader>>,
}

impl Imports {
    /// The most customers in one call.
    pub const BATCH: usize = 200;

    /// Checks every row, and writes them only if none has a problem. Each customer is written whole, and an import that
    /// is cut short can be run again.
    pub async fn run(
        &self,
        caller: &Caller,
        source: &mut dyn RowSource,
        request: ImportRequest,
        observer: &mut dyn ImportObserver,
    ) -> Result<Summary> {
        caller.require_merchant()?;
        let mut identifier = Identifier::new(&self.customers, caller);

        let checked = read_through(self.pass(caller, &mut identifier, request, false), source, observer).await?;
        if request.dry_run || checked.problems > 0 {
            return Ok(checked);
        }

        // It is logged first, since an import that is cut short has written some of this.
        let counts = format!(
            "{} customers, {} subscriptions and {} seats",
            checked.customers, checked.subscriptions, checked.seats
        );
        self.customers.merchants.log.record(caller, Action::Imported, &counts).await;

        observer.begin_writing();
        let written = read_through(self.pass(caller, &mut identifier, request, true), source, observer).await?;

        Ok(Summary { is_written: true, ..written })
    }

    /// Reads files that were handed in through a page. It blocks.
    pub fn read(&self, upload: &Upload, zone: &jiff::tz::TimeZone) -> Result<Box<dyn RowSource>> {
        let missing = || StoreError::Broken("this server has nothing that reads import files".to_owned());

        Ok(self.upload_reader.as_ref().ok_or_else(missing)?.read(upload, zone)?)
    }

    /// Tries a batch, adding to `tally`. With `write` it is stored too, each customer whole; repeating it adds nothing.
    /// [`Imports::run`] succeeds it.
    pub async fn adopt(&self, caller: &Caller, arrivals: &[Arrival], write: bool, tally: &mut Tally) -> Result<()> {
        caller.require_merchant()?;

        if write {
            self.customers
                .merchants
                .log
                .record(caller, Action::Imported, &format!("{} customers", arrivals.len()))
                .await;
        }

        // Reading all stored customers for each batch would take too long, so no id is taken for another's alias.
        let mut identifier = Identifier::without_aliases(&self.customers, caller);
        let mut pass = self.pass(caller, &mut identifier, ImportRequest::default(), write);

        pass.take(&arrivals.iter().map(CustomerRows::from).collect::<Vec<_>>()).await?;
        tally.add(pass.run);

        Ok(())
    }

    fn pass<'a, 'b>(
        &'a self,
        caller: &'a Caller,
        identifier: &'b mut Identifier<'a>,
        request: ImportRequest,
        writes: bool,
    ) -> Pass<'a, 'b> {
        Pass::new(&self.customers, caller, identifier, Run::new(request), writes)
    }
}

/// While writing, a problem means that the data has changed since the check, so the pass stops there.
async fn read_through(
    mut pass: Pass<'_, '_>,
    source: &mut dyn RowSource,
    observer: &mut dyn ImportObserver,
) -> Result<Summary> {
    let mut unread = Vec::new();
    source.rewind(&mut unread);

    loop {
        let batch = source.next_batch(Imports::BATCH, &mut unread)?;
        pass.take(batch.as_deref().unwrap_or_default()).await?;

        let mut findings = std::mem::take(&mut unread);
        for mut finding in pass.run.findings.drain(..) {
            finding.column = source.column_name(finding.place, &finding.column);
            findings.push(finding);
        }

        findings.sort_by_key(|finding| finding.place);
        for finding in findings {
            pass.run.summary.problems += u64::from(finding.kind == FindingKind::Problem);
            observer.found(finding);
        }

        let (done, all) = source.progress();
        observer.advanced(done, all);

        if batch.is_none() || (pass.writes && pass.run.summary.problems > 0) {
            return Ok(pass.run.summary);
        }
    }
}
