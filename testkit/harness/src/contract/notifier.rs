//! The contract of a `Notifier`.

use async_trait::async_trait;
use prorata_domain::event::{Notification, Notifier, NotifyError};

use super::{Breach, require};

/// The far end of a notifier under test.
#[async_trait]
pub trait Receiver: Send + Sync {
    /// Everything that it has accepted, each as the text that came over the wire, headers included.
    async fn accepted(&self) -> Vec<String>;
    /// From now on it answers that it is busy.
    async fn turn_away(&self);
}

/// `own` is of the kind that the notifier carries, addressed to `receiver`; `other` is of another kind.
pub async fn notifier(
    notifier: &dyn Notifier,
    receiver: &dyn Receiver,
    own: &Notification,
    other: &Notification,
) -> Result<(), Breach> {
    let (Notification::Webhook { id, .. } | Notification::Email { id, .. }) = own else {
        return Err("this kind of notification is not known".into());
    };
    for count in 1..=2 {
        notifier.deliver(own).await?;
        let accepted = receiver.accepted().await;
        require(accepted.len() == count, "success means that the receiver has it")?;
        require(
            accepted.iter().all(|text| text.contains(&id.to_string())),
            "every attempt carries the notification's id",
        )?;
    }
    require(matches!(notifier.deliver(other).await, Err(NotifyError::Never(_))), "another kind is refused for good")?;
    receiver.turn_away().await;
    let is_put_off = matches!(notifier.deliver(own).await, Err(NotifyError::Later(_) | NotifyError::Busy { .. }));
    require(is_put_off, "a busy receiver is tried again later")
}
