//! Ways in which a provider misbehaves, and the script that says when.

use serde::Deserialize;

/// One way to misbehave. API faults strike API calls, never pay pages or the control API.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(tag = "fault", rename_all = "snake_case")]
#[non_exhaustive]
pub enum Fault {
    /// Acts at once, and answers late.
    Latency {
        millis: u64,
    },
    /// Answers 429 without acting.
    RateLimit,
    /// Answers 500 without acting.
    ErrorBefore,
    /// Acts, then answers 500. Stripe replays that 500 for the same idempotency key.
    ErrorAfter,
    /// Acts, then closes the connection.
    LoseAnswer,
    DropWebhook,
    DelayWebhook {
        millis: u64,
    },
    DoubleWebhook,
    /// Holds a webhook back until the next one has been sent.
    ReorderWebhook,
}

impl Fault {
    pub(crate) fn strikes_webhooks(self) -> bool {
        matches!(self, Self::DropWebhook | Self::DelayWebhook { .. } | Self::DoubleWebhook | Self::ReorderWebhook)
    }
}

#[derive(Debug, Deserialize)]
pub(crate) struct Scripted {
    #[serde(flatten)]
    pub(crate) fault: Fault,
    #[serde(default = "once")]
    pub(crate) times: u32,
    /// Part of `METHOD /path`, or of a webhook's event type.
    #[serde(default)]
    pub(crate) on: String,
}

fn once() -> u32 {
    1
}

#[derive(Debug, Default)]
pub(crate) struct Script(pub(crate) Vec<Scripted>);

impl Script {
    /// Uses up the first fault that applies to `subject`, if it is `wanted`.
    pub(crate) fn take(&mut self, subject: &str, webhook: bool, wanted: impl Fn(Fault) -> bool) -> Option<Fault> {
        self.0.retain(|each| each.times > 0);
        let next =
            self.0.iter_mut().find(|each| each.fault.strikes_webhooks() == webhook && subject.contains(&each.on))?;
        wanted(next.fault).then(|| {
            next.times -= 1;
            next.fault
        })
    }
}
