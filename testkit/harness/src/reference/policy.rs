//! What a merchant has chosen to do when a payment fails.

use serde_json::{Value, json};
use strum::{IntoStaticStr, VariantArray};

use super::catalog::key;

#[derive(Debug, Clone, Copy, PartialEq, Eq, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "snake_case")]
pub(super) enum AfterGrace {
    Suspend,
    Cancel,
    FreePlan,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "snake_case")]
pub(super) enum OnLostDispute {
    Owe,
    Cancel,
    WriteOff,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Policy {
    pub(super) access_while_past_due: bool,
    pub(super) after_grace: AfterGrace,
    pub(super) on_lost_dispute: OnLostDispute,
    pub(super) grace_days: u32,
    pub(super) retry_days: &'static [u32],
}

impl Policy {
    /// What a catalog means when it says nothing.
    pub(super) const DEFAULT: Self = Self {
        access_while_past_due: false,
        after_grace: AfterGrace::Suspend,
        on_lost_dispute: OnLostDispute::Owe,
        grace_days: 14,
        retry_days: &[1, 3, 5, 7],
    };

    /// Its keys of the catalog's `billing` table. Those with the default value are left out, which tests the defaults.
    pub(super) fn document(&self) -> Value {
        let settings = self.settings().into_iter().zip(Self::DEFAULT.settings());

        settings.filter(|(chosen, default)| chosen != default).map(|(chosen, _)| chosen).collect()
    }

    fn settings(&self) -> [(&'static str, Value); 5] {
        [
            ("access_while_past_due", json!(self.access_while_past_due)),
            ("after_grace", json!(key(self.after_grace))),
            ("on_lost_dispute", json!(key(self.on_lost_dispute))),
            ("grace_days", json!(self.grace_days)),
            ("retry_days", json!(self.retry_days)),
        ]
    }
}
