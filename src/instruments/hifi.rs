//! `measure --derive-mask`: another transmitter's scrambler mask, from its signal for digital silence.

use std::path::Path;

use infravox_dsp::hifi::{Band, DerivedMask, Event, Mask, MaskEvidence, MaskFinder, Receiver};
use infravox_engine::internal::Source;
use infravox_engine::{Error, Result, Stop};

use crate::terminal::output;

const CHUNK_VALUES: usize = 1 << 15;

/// Each attempt takes this much signal, which is 40 of the longest sections. A capture may hold
/// other audio before its silence, so a failed attempt is followed by another.
const ATTEMPT_S: f64 = 0.5;
/// A radio has no end, so it gets this many attempts.
const LIVE_ATTEMPTS: usize = 20;

/// Derives the mask from `source`, writes it to `out`, and says how far it can be trusted.
pub fn derive_mask(source: &mut Source, out: &Path, stop: &Stop) -> Result<()> {
    let (mask, account) = search(source, stop)?;
    let heading: String = account.lines().map(|line| format!("# {line}\n")).collect();
    let text =
        format!("# Scrambler mask for IEC 61603-8-1: the 1916 bytes after each sync word.\n{heading}{mask}");
    if out == Path::new("-") {
        return output::print(text);
    }
    std::fs::write(out, text)
        .map_err(|error| Error::failed(format!("cannot write {}: {error}", out.display())))?;
    output::print(format_args!("{account}\nUse it with: --scrambler-mask {}", out.display()))
}

/// The best mask in the signal, and an account of it. Only one that is wholly known ends the search early.
fn search(source: &mut Source, stop: &Stop) -> Result<(Mask, String)> {
    let sampling = source.layout.sampling;
    let mut receiver = Receiver::new(sampling, &Mask::default()).map_err(Error::usage)?;
    let attempt_values = (ATTEMPT_S * sampling.rate_hz) as usize * sampling.values_per_sample();
    let (mut assumed, mut failure) = (None, None);
    for _ in 0..if source.live { LIVE_ATTEMPTS } else { usize::MAX } {
        let mut finder = MaskFinder::default();
        let more = listen(source, attempt_values, stop, |values| {
            receiver.process(values, &mut |event| {
                if let Event::Unreadable(section) = event {
                    finder.push(&section);
                }
            });
        })?;
        if let Some(band) = Band::ALL.into_iter().find(|&band| receiver.status(band).is_some()) {
            let account = format!(
                "The {} band already decodes with the built-in mask, which is this one.",
                band.name()
            );
            return Ok((Mask::default(), account));
        }
        match finder.derive() {
            Ok(derived) if derived.evidence == MaskEvidence::Assumed => assumed = assumed.or(Some(derived)),
            Ok(derived) => return Ok(with_account(derived)),
            Err(error) => failure = failure.max(Some(error)),
        }
        if !more {
            break;
        }
    }
    let failure = failure.map(|error| error.to_string()).unwrap_or_default();
    assumed.map(with_account).ok_or_else(|| Error::failed(format!("no mask can be derived: {failure}")))
}

/// Gives `take` about `wanted` values, and says whether more may follow.
fn listen(source: &mut Source, wanted: usize, stop: &Stop, mut take: impl FnMut(&[f32])) -> Result<bool> {
    let (mut values, mut taken) = (vec![0.0; CHUNK_VALUES], 0);
    while taken < wanted {
        let Some(count) = source.stream.read(&mut values)?.filter(|_| !stop.requested()) else {
            return Ok(false);
        };
        take(&values[..count]);
        taken += count;
    }
    Ok(true)
}

fn with_account(derived: DerivedMask) -> (Mask, String) {
    let DerivedMask { mask, band, rate, sections, bits_seen, evidence, .. } = derived;
    let rest = match evidence {
        MaskEvidence::ShiftRegister([first, second]) => format!(
            "Recurrences of order {first} and {second}, for the two bits of each dibit, explain them and give the rest.\n\
             The parity confirms the whole mask."
        ),
        MaskEvidence::Assumed => "No shift register explains them, so the rest assumes plain consumer source info.\n\
             If the capture was digital silence, audio in this band is exact; flags and section numbers may be misread."
            .to_owned(),
    };
    let seen = format!(
        "{sections} sections of the {} band at {} Hz show {bits_seen} of the mask's {} bits.",
        band.name(),
        rate.hz(),
        Mask::BITS
    );
    (mask, format!("{seen}\n{rest}"))
}
