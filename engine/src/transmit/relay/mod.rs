//! One programme for several signals, none of which waits for another.
//!
//! ```text
//!                            ┌─ lanes ─→ follower → link → sink     a thread for each signal
//! studio → distributor ──────┤
//! on the computer's clock    └─ lanes ─→ follower → link → sink
//! ```
//!
//! A radio's crystal is not the computer's. Its follower therefore runs the symbol clock a little fast or slow, and
//! so every signal carries the very same samples, with none resampled, dropped or repeated.

mod distributor;
mod follower;
mod lane;
#[cfg(test)]
mod tests;

pub use distributor::Distributor;
pub use follower::Following;
