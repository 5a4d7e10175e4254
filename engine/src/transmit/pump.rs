//! The loop that carries the signal from a transmitter to a sink.

use std::time::Instant;

use infravox_hal::SignalSink;
use infravox_hal::device::Pacer;

use super::lost_time::LostTime;
use super::pace::{LONGEST_ARREARS, PIPE_SURPLUS, Pace};
use super::transmitter::Transmitter;
use crate::error::Result;
use crate::job::Stop;

/// Sends the signal to `sink` until it ends or `stop` is requested.
pub fn pump(transmitter: &mut Transmitter, sink: &mut dyn SignalSink, pace: Pace, stop: &Stop) -> Result<()> {
    let (mut pacer, started, mut lost) = (Pacer::new(LONGEST_ARREARS), Instant::now(), LostTime::default());
    loop {
        if stop.requested() {
            transmitter.stop();
        }
        let before_s = transmitter.seconds();
        let Some(signal) = transmitter.next_piece()? else { return Ok(()) };
        sink.write(signal)?;
        transmitter.state().set_faults(sink.faults());
        if transmitter.is_live() {
            let lost_s = lost.follow(started.elapsed().as_secs_f64(), transmitter.seconds());
            transmitter.skip(lost_s);
        }
        match pace {
            Pace::Sink => {}
            Pace::Clock => pacer.wait(transmitter.seconds() - before_s),
            Pace::Pipe => pacer.wait((transmitter.seconds() - before_s) / (1.0 + PIPE_SURPLUS)),
        }
    }
}

/// Closes the sink, and then the recordings even if that fails.
pub fn close(transmitter: Transmitter, sink: &mut dyn SignalSink) -> Result<()> {
    transmitter.state().taken.end();
    let closed = sink.finish();
    transmitter.state().set_faults(sink.faults());
    closed.map_err(Into::into).and(transmitter.close())
}
