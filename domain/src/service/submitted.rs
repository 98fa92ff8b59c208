//! A change that was asked for, and how far it has come.

use crate::model::Change;
use crate::value::{ChangeId, Missing, Result};
use crate::workflow::Account;
use crate::workflow::change_request::{self, Progress};

/// A change that was asked for, in its account as that now stands.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Submitted {
    pub account: Account,
    pub id: ChangeId,
}

impl Submitted {
    pub fn change(&self) -> Result<&Change, Missing> {
        self.account.changes.get(self.id)
    }

    /// An error where no checkout could be opened, or the change was overtaken meanwhile.
    pub fn progress(&self) -> Result<Progress> {
        change_request::progress(&self.account, self.id)
    }
}
