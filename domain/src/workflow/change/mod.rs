//! The two ways out of a change: it is applied, or it is closed without effect.

mod apply;
mod close;
mod footprint;
mod period;
mod reschedule;

pub(crate) use apply::{apply, apply_carried, still_fits};
pub(crate) use close::{
    close, close_pending, is_merchants_alone, withdraw_all, withdraw_for_ending, withdraw_scheduled,
};
pub(crate) use reschedule::retarget;
