//! The switches and the mutes. They reach the signal path as one atomic word, and so wait for nothing.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Release};

use infravox_dsp::conference::CHANNELS;

use crate::show::Show;

/// In the order of [`Show::switches`].
#[derive(Clone, Copy)]
pub enum Switch {
    Emergency,
    Break,
    Test,
    Standby,
}

impl Switch {
    const fn bit(self) -> u64 {
        1 << (CHANNELS + self as usize)
    }
}

const REVISION_SHIFT: usize = CHANNELS + 4;

/// From the lowest bit: a mute for each channel, the four switches, and the revision of the show's set-up that
/// goes with them. A change of both therefore reaches the listeners at one instant.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Switches(u64);

impl Switches {
    pub fn is_on(self, switch: Switch) -> bool {
        self.0 & switch.bit() != 0
    }

    pub fn is_muted(self, channel: usize) -> bool {
        self.0 & 1 << channel != 0
    }

    /// Whether the carriers should be off. An emergency ends a standby for as long as it lasts.
    pub fn carriers_off(self) -> bool {
        self.is_on(Switch::Standby) && !self.is_on(Switch::Emergency)
    }

    pub fn goes_with(self, revision: u64) -> bool {
        self.0 >> REVISION_SHIFT == revision << REVISION_SHIFT >> REVISION_SHIFT
    }
}

#[derive(Debug, Default)]
pub struct SwitchBoard(AtomicU64);

impl SwitchBoard {
    pub fn read(&self) -> Switches {
        Switches(self.0.load(Acquire))
    }

    /// Sets all but the emergency as `show` has them.
    pub fn set(&self, show: &Show, revision: u64) {
        let switches = [Switch::Emergency, Switch::Break, Switch::Test, Switch::Standby]
            .into_iter()
            .zip(show.switches());
        let switches = switches.skip(1).filter(|(_, (_, active))| *active).map(|(switch, _)| switch.bit());
        let mutes = show.mutes().filter(|&(_, muted)| muted).map(|(channel, _)| 1 << channel);
        let word = switches.chain(mutes).fold(revision << REVISION_SHIFT, |word, bit| word | bit);
        let _ = self.0.fetch_update(Release, Acquire, |old| Some(word | old & Switch::Emergency.bit()));
    }

    /// Returns whether that is a change.
    pub fn set_emergency(&self, active: bool) -> bool {
        let bit = Switch::Emergency.bit();
        let before = if active { self.0.fetch_or(bit, Release) } else { self.0.fetch_and(!bit, Release) };
        (before & bit != 0) != active
    }
}
