//! What the commands and instruments of the `infravox` program need beyond the library. None of it is stable, and the
//! console and the metrics use none of it.

pub use crate::input::{AudioStream, PhaseMeter, SubframeReader, Tracks};
pub use crate::job::{JobFiles, LATENCIES_MS, Timing};
pub use crate::output::{
    AudioClock, Backpressure, CardOutput, Headphones, Line, MultitrackOutput, MultitrackSetup, RATES_HZ,
    Recording, Recordings,
};
pub use crate::receive::{Selector, Settings, SubframeWriter, Surveyor};
pub use crate::show::{Clip, InvalidValue, Unit, choose_from, read_mask};
pub use crate::signal::{CenterOrigin, Layout, RadioOptions, Sink, Source, parse_hz};
pub use crate::transmit::{Pace, RunningState, Setup, close, pump};

pub mod names {
    pub use crate::names::*;
}

pub mod text {
    pub use crate::show::text::*;
}
