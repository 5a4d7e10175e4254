//! The life of every sound card and radio, on whatever host or driver.
//!
//! ```text
//! sought ──opens──► open ◄──moves again── stalled ──stays quiet──► gone ──► sought again
//!                    └─────falls quiet──────┘          (or is lost at any stage)
//! ```
//!
//! It reads no clock. Its owner says how long the device has been quiet, and does what it is told.

use std::time::Duration;

use super::health::Health;

/// How long to wait between two tries at a device that is sought.
pub(super) const RETRY_INTERVAL: Duration = Duration::from_millis(500);

/// How long a device may move nothing.
#[derive(Clone, Copy)]
pub(super) struct Patience {
    /// After this it has stalled, and counts as absent.
    pub stall: Duration,
    /// After this much more it is given up, since a stalled stream may never restart by itself.
    pub grace: Duration,
}

/// What to do with a device that is quiet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub(super) enum Verdict {
    Wait,
    /// Close it, and seek it again.
    Reopen,
}

pub(super) struct LifeCycle {
    quiet_for: Duration,
    /// Whether it has worked since it last went. One that opens and never works has not gone again.
    has_worked: bool,
}

impl LifeCycle {
    /// For a device that `is_open` at the start, or else is sought.
    pub fn new(is_open: bool, health: &Health) -> Self {
        health.set_present(is_open);
        Self { quiet_for: Duration::ZERO, has_worked: is_open }
    }

    /// It has moved samples. It counts as present again once `is_proven`, for a new stream's empty
    /// queue takes samples even if the device behind it is dead.
    pub fn moved(&mut self, is_proven: bool, health: &Health) {
        self.quiet_for = Duration::ZERO;
        if is_proven {
            self.has_worked = true;
            health.set_present(true);
        }
    }

    /// It has moved nothing for a further `time`.
    pub fn stayed_quiet(&mut self, time: Duration, patience: Patience, health: &Health) -> Verdict {
        self.quiet_for += time;
        if self.quiet_for > patience.stall && health.present() {
            health.timeouts.add(1);
            health.set_present(false);
        }
        if self.quiet_for > patience.stall + patience.grace { Verdict::Reopen } else { Verdict::Wait }
    }

    pub fn quiet_for(&self) -> Duration {
        self.quiet_for
    }

    /// It has been closed, and is sought from now on.
    pub fn gone(&mut self, health: &Health) {
        self.quiet_for = Duration::ZERO;
        health.disconnections.add(std::mem::take(&mut self.has_worked).into());
        health.set_present(false);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PATIENCE: Patience =
        Patience { stall: Duration::from_millis(270), grace: Duration::from_millis(700) };
    const TICK: Duration = Duration::from_millis(10);

    /// The milliseconds of quiet after which the device is absent, and after which it is given up.
    fn fall_quiet(life: &mut LifeCycle, health: &Health) -> [u32; 2] {
        let (mut quiet_ms, mut absent_ms) = (10, None);
        while life.stayed_quiet(TICK, PATIENCE, health) == Verdict::Wait {
            absent_ms = absent_ms.or((!health.present()).then_some(quiet_ms));
            quiet_ms += 10;
        }
        life.gone(health);
        [absent_ms.unwrap(), quiet_ms]
    }

    #[test]
    fn a_quiet_device_stalls_goes_and_is_counted_once_however_often_it_opens_in_vain() {
        let health = Health::default();
        let mut life = LifeCycle::new(true, &health);
        assert_eq!(fall_quiet(&mut life, &health), [280, 980]);
        for _ in 0..3 {
            life.moved(false, &health);
            assert_eq!(fall_quiet(&mut life, &health), [10, 980]);
        }
        assert_eq!((health.faults().timeouts, health.faults().disconnections), (1, 1));

        life.moved(true, &health);
        assert!(health.present());
        assert_eq!(fall_quiet(&mut life, &health), [280, 980]);
        assert_eq!((health.faults().timeouts, health.faults().disconnections), (2, 2));
    }

    #[test]
    fn a_device_that_moves_again_in_time_is_kept() {
        let health = Health::default();
        let mut life = LifeCycle::new(true, &health);
        for _ in 0..100 {
            assert_eq!(life.stayed_quiet(Duration::from_millis(900), PATIENCE, &health), Verdict::Wait);
            assert!(!health.present());
            life.moved(true, &health);
        }
        assert!(health.present() && health.faults().disconnections == 0);
    }
}
