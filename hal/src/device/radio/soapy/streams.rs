//! A radio's two streams.

use std::time::{Duration, Instant};

use num_complex::{Complex, Complex32};
use soapysdr::{Args, ErrorCode, RxStream, StreamSample, TxStream};

use super::channel::Channel;
use super::gains::repeat_gains;
use super::tuner::tune;
use crate::device::direction::Direction;
use crate::device::radio::settings::{RadioSettings, Tuning};
use crate::device::radio::stream::{CALL_TIMEOUT, Call, DriverStream, StreamInfo, Trouble};
use crate::{Buffers, Result};

const TIMEOUT_US: i64 = CALL_TIMEOUT.as_micros() as i64;
const STATUS_INTERVAL: Duration = Duration::from_millis(50);
/// A driver that claims longer transfers is believed only this far.
const LARGEST_MTU: usize = 1 << 18;

fn stream_args(channel: &Channel, rate_hz: f64) -> Vec<(String, String)> {
    let RadioSettings { latency, stream_args, .. } = channel.settings;
    channel.driver.stream_args(channel.direction, rate_hz, latency.as_secs_f64(), stream_args)
}

fn soapy_args(args: &[(String, String)]) -> Args {
    args.iter().map(|(key, value)| (&**key, &**value)).collect()
}

fn believable_mtu(mtu: std::result::Result<usize, soapysdr::Error>) -> usize {
    mtu.unwrap_or(1).clamp(1, LARGEST_MTU)
}

fn trouble(error: soapysdr::Error) -> Trouble {
    match error.code {
        ErrorCode::Timeout => Trouble::Timeout,
        ErrorCode::Underflow | ErrorCode::Overflow => Trouble::Slip,
        _ => Trouble::Failure,
    }
}

pub struct Transmitter {
    stream: TxStream<Complex32>,
    /// No write crosses a multiple of this many samples. With how far into such a block the stream is.
    block: Option<(usize, usize)>,
    has_status: bool,
    /// When the status was last read, or failing that when the first samples went.
    status_read: Option<Instant>,
    status_counts: bool,
    underflows: u64,
    errors: u64,
}

impl DriverStream for Transmitter {
    fn open(settings: &RadioSettings) -> Result<(Self, Tuning, StreamInfo)> {
        let mut channel = Channel::open(settings, Direction::Output)?;
        let tuning = tune(&mut channel)?;
        let (driver, args) = (channel.driver, stream_args(&channel, tuning.rate_hz));
        let stream = channel.device.tx_stream_args(&[channel.index], soapy_args(&args));
        let mut stream = channel.ask("open the stream", stream)?;
        channel.ask("start the stream", stream.activate(None))?;
        repeat_gains(&channel)?;
        let mtu = believable_mtu(stream.mtu());
        let buffers = driver.transmit_buffers(&args, tuning.rate_hz, mtu);
        let transmitter = Self {
            stream,
            block: driver.aligned_writes.then_some((mtu, 0)),
            has_status: true,
            status_read: None,
            status_counts: false,
            underflows: 0,
            errors: 0,
        };
        Ok((transmitter, tuning, StreamInfo { buffers, mtu, clock: driver.clock }))
    }

    fn transfer(&mut self, call: &mut Call) {
        if let Some((length, filled)) = self.block.filter(|(length, filled)| call.samples > length - filled) {
            (call.samples, call.last) = (length - filled, false);
        }
        let samples = bytemuck::cast_slice(&call.values[..2 * call.samples]);
        call.outcome = self.stream.write(&[samples], None, call.last, TIMEOUT_US).map_err(trouble);
        if let (Some((length, filled)), Ok(claimed)) = (&mut self.block, call.outcome) {
            *filled = (*filled + claimed.min(call.samples)) % *length;
        }
        (call.underflows, call.errors) =
            (std::mem::take(&mut self.underflows), std::mem::take(&mut self.errors));
    }

    fn idle(&mut self) {
        if self.has_status && self.status_read.get_or_insert_with(Instant::now).elapsed() > STATUS_INTERVAL {
            self.read_status();
            self.status_read = Some(Instant::now());
            // The first reading covers the wait for the first samples, which lost nothing.
            if !std::mem::replace(&mut self.status_counts, true) {
                self.underflows = 0;
            }
        }
    }
}

impl Transmitter {
    /// Counts the events that the driver has queued.
    fn read_status(&mut self) {
        // Bounded, against a driver that repeats one event for ever.
        const MOST_EVENTS: usize = 16;
        for _ in 0..MOST_EVENTS {
            match self.stream.read_status(&mut 0, &mut 0, &mut 0, 0).map_err(|error| error.code) {
                Ok(_) => {}
                // A packet that came too late (SoapyLMS7, Streaming.cpp:514) left a hole as well.
                Err(ErrorCode::Underflow | ErrorCode::TimeError) => self.underflows += 1,
                // A packet that was lost on its way to the radio (SoapyUHDDevice.cpp:343).
                Err(ErrorCode::Corruption) => self.errors += 1,
                Err(code) => return self.has_status = code != ErrorCode::NotSupported,
            }
        }
    }
}

pub struct Receiver {
    stream: Samples,
    /// Each read is a multiple of this many samples.
    block: usize,
}

enum Samples {
    Floats(RxStream<Complex32>),
    Bytes { stream: RxStream<Complex<i8>>, bytes: Vec<i8>, scale: f32 },
}

/// Returns the running stream and its MTU.
fn start<E: StreamSample>(channel: &Channel, rate_hz: f64) -> Result<(RxStream<E>, usize)> {
    let stream = channel.device.rx_stream_args(&[channel.index], soapy_args(&stream_args(channel, rate_hz)));
    let mut stream = channel.ask("open the stream", stream)?;
    channel.ask("start the stream", stream.activate(None))?;
    repeat_gains(channel)?;
    let mtu = believable_mtu(stream.mtu());
    Ok((stream, mtu))
}

impl DriverStream for Receiver {
    fn open(settings: &RadioSettings) -> Result<(Self, Tuning, StreamInfo)> {
        let mut channel = Channel::open(settings, Direction::Input)?;
        let (tuning, driver) = (tune(&mut channel)?, channel.driver);
        let (stream, mtu) = match driver.reads_bytes {
            None => start(&channel, tuning.rate_hz).map(|(stream, mtu)| (Samples::Floats(stream), mtu))?,
            Some(full_scale) => {
                let (stream, mtu) = start(&channel, tuning.rate_hz)?;
                (Samples::Bytes { stream, bytes: vec![0; 2 * mtu], scale: full_scale.recip() }, mtu)
            }
        };
        let transfer_s = mtu as f64 / tuning.rate_hz;
        let buffers = Some(Buffers { usb_s: transfer_s, transfer_s, ..Buffers::default() });
        let block = if driver.whole_reads { mtu } else { 1 };
        Ok((Self { stream, block }, tuning, StreamInfo { buffers, mtu, clock: driver.clock }))
    }

    fn transfer(&mut self, call: &mut Call) {
        call.samples = ((call.samples / self.block).max(1) * self.block).min(call.values.len() / 2);
        match &mut self.stream {
            Samples::Floats(stream) => {
                let samples = bytemuck::cast_slice_mut(&mut call.values[..2 * call.samples]);
                call.outcome = stream.read(&mut [samples], TIMEOUT_US).map_err(trouble);
                call.time_ns = stream.time_ns();
            }
            Samples::Bytes { stream, bytes, scale } => {
                call.samples = call.samples.min(bytes.len() / 2);
                let samples = bytemuck::cast_slice_mut(&mut bytes[..2 * call.samples]);
                call.outcome = stream.read(&mut [samples], TIMEOUT_US).map_err(trouble);
                call.time_ns = stream.time_ns();
                let given = &bytes[..2 * call.outcome.unwrap_or(0).min(call.samples)];
                call.values
                    .iter_mut()
                    .zip(given)
                    .for_each(|(value, &byte)| *value = f32::from(byte) * *scale);
            }
        }
    }
}
