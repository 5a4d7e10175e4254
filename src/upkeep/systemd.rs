//! systemd's notifications. Outside a service there is nobody to hear them.

use std::time::Duration;

use infravox_engine::Handle;
use sd_notify::NotifyState;

pub fn ready() {
    let _ = sd_notify::notify(false, &[NotifyState::Ready]);
}

/// If the service has a watchdog: how often to answer it, and the answer. That is given only while
/// a restart would not help.
pub fn watchdog(transmitter: Handle) -> Option<(Duration, impl FnMut() + Send)> {
    let timeout_us: u64 =
        std::env::var("WATCHDOG_USEC").ok()?.parse().ok().filter(|&timeout_us| timeout_us > 0)?;
    let answer = move || {
        if transmitter.is_alive() {
            let _ = sd_notify::notify(false, &[NotifyState::Watchdog]);
        }
    };
    Some((Duration::from_micros(timeout_us / 4), answer))
}
