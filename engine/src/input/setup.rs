//! How inputs are to be opened.

use std::sync::Arc;

use crate::job::{Job, OutputQueue, Timing};

/// What is the same for all the inputs of a programme.
#[derive(Clone, Debug, Default)]
pub struct InputSetup {
    /// Whether a file that is late gives silence, or else is waited for.
    pub live: bool,
    pub timing: Timing,
    /// The queue on which a live input may draw when it is late.
    pub queue: Arc<OutputQueue>,
    pub job: Job,
}

/// How one input is to be read.
#[derive(Clone, Copy, Debug)]
pub struct ReadRequest<'a> {
    pub rate_hz: u32,
    /// The most frames that are read at once.
    pub frames: usize,
    pub looped: bool,
    /// How many tracks a sound card must have.
    pub card_tracks: usize,
    pub setup: &'a InputSetup,
}
