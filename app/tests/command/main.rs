//! The real binary, run as an operator would run it.

mod crashes;
mod manual;
mod moving;
mod operating;
mod process;
mod promises;
