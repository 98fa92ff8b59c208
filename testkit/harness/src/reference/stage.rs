//! A server that somebody else runs, and may kill, while histories are played against it.

use std::sync::Arc;

use prorata::SimulatorUrls;
use tokio::sync::RwLock;

use crate::Deployment;

/// A running node whose sandboxes are connected to these simulators. No fault may be scripted at them meanwhile.
#[derive(Clone)]
pub struct Stage {
    pub(super) node: Deployment,
    pub(super) simulators: SimulatorUrls,
    /// Each step holds it for reading.
    pub(super) stillness: Arc<RwLock<()>>,
}

impl Stage {
    pub fn new(node: Deployment, simulators: SimulatorUrls) -> Self {
        Self { node, simulators, stillness: Arc::default() }
    }

    /// Waits until every history is between two steps, and keeps them there while `interrupt` runs. The model cannot
    /// know what became of a request that was never answered. The node must be up again when `interrupt` returns.
    ///
    /// # Panics
    /// On a thread of the runtime, since it blocks.
    pub fn between_steps(&self, interrupt: impl FnOnce()) {
        let _still = self.stillness.blocking_write();

        interrupt();
    }
}
