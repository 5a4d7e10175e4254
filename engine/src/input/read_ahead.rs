//! Decoding a file on another core, for a job that runs at full speed. Unlike a live signal, such a
//! job waits for its audio, so the result does not depend on timing.

use crossbeam_channel::Receiver;

use super::health::Flow;
use super::readers::{ReadAudio, copy_from, spawn_decoder};
use crate::error::{Error, Result};

/// A third of a second of mono audio, which makes waking the threads a negligible cost.
const BATCH_VALUES: usize = 1 << 14;

/// The job's end of the queue. Dropping it ends the thread.
pub struct ReadAhead {
    batches: Receiver<Result<(Vec<f32>, Flow)>>,
    batch: Vec<f32>,
    after_batch: Flow,
    position: usize,
}

impl ReadAhead {
    pub fn start(mut audio: impl ReadAudio + 'static, tracks: usize) -> Result<Self> {
        let (decoded, batches) = crossbeam_channel::bounded(2);
        let decode = move || {
            loop {
                let mut batch = vec![0.0; BATCH_VALUES.next_multiple_of(tracks)];
                let read = audio.read(&mut batch).map(|(values, flow)| {
                    batch.truncate(values);
                    (batch, flow)
                });
                let more = matches!(read, Ok((_, Flow::Playing)));
                if decoded.send(read).is_err() || !more {
                    return;
                }
            }
        };
        spawn_decoder(decode)?;
        Ok(Self { batches, batch: Vec::new(), after_batch: Flow::Playing, position: 0 })
    }
}

impl ReadAudio for ReadAhead {
    fn read(&mut self, values: &mut [f32]) -> Result<(usize, Flow)> {
        let mut written = 0;
        loop {
            written += copy_from(&self.batch, &mut self.position, &mut values[written..]);
            if written == values.len() {
                return Ok((written, Flow::Playing));
            }
            if self.after_batch == Flow::Ended {
                return Ok((written, Flow::Ended));
            }
            let next =
                self.batches.recv().map_err(|_| Error::failed("an audio decoder stopped unexpectedly"))?;
            ((self.batch, self.after_batch), self.position) = (next?, 0);
        }
    }
}
