//! A hi-fi band's part of the receiver's status.

use infravox_dsp::hifi::{self, Band};
use serde::{Serialize, Serializer};

/// What a band says about its audio, and what has befallen it.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct BandStatus {
    pub band: &'static str,
    pub rate_hz: u32,
    pub bits: u32,
    pub pcm: bool,
    pub professional: bool,
    pub copyright: bool,
    pub category: u8,
    pub emphasis: &'static str,
    pub crc: bool,
    /// The IEC 60958 block of the full band, in hexadecimal.
    #[serde(serialize_with = "as_hexadecimal")]
    pub channel_status: Option<[u8; 24]>,
    /// When in the signal the audio starts, and with which section.
    pub start_s: f64,
    pub first_section: u16,
    /// Reed-Solomon words: 33 a section.
    pub rows: u64,
    pub rows_corrected: u64,
    pub rows_lost: u64,
    pub crc_errors: u64,
    pub sections_flagged: u64,
    pub sections_unsupported: u64,
    pub section_jumps: u64,
    pub rate_changes: u64,
    pub invalid_samples: u64,
    pub user_bits_set: u64,
    pub parity_errors: u64,
}

impl BandStatus {
    pub(crate) fn new(band: Band, status: &hifi::StreamStatus, signal_rate_hz: f64) -> Self {
        let hifi::StreamStatus { info, counters, .. } = *status;
        Self {
            band: band.name(),
            rate_hz: status.rate.hz(),
            bits: band.bits(),
            pcm: info.pcm,
            professional: info.professional,
            copyright: info.copyright,
            category: info.category,
            emphasis: info.emphasis.name(),
            crc: info.crc,
            channel_status: status.channel_status,
            start_s: (1e6 * status.first_sample / signal_rate_hz).round() / 1e6,
            first_section: status.first_section,
            rows: counters.rows,
            rows_corrected: counters.rows_corrected,
            rows_lost: counters.rows_lost,
            crc_errors: counters.crc_errors,
            sections_flagged: counters.sections_flagged,
            sections_unsupported: counters.sections_unsupported,
            section_jumps: counters.number_jumps,
            rate_changes: counters.rate_changes,
            invalid_samples: counters.invalid_samples,
            user_bits_set: counters.user_bits_set,
            parity_errors: counters.parity_errors,
        }
    }
}

/// The format and whatever else is worth a listener's notice, in a few words.
impl std::fmt::Display for BandStatus {
    fn fmt(&self, to: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(to, "{} Hz, {} bits", self.rate_hz, self.bits)?;
        let remarks = [
            (!self.pcm, "not PCM".to_owned()),
            (self.professional, "professional".into()),
            (self.copyright, "copyright".into()),
            (self.category != 0, format!("category {:#04x}", self.category)),
            (self.emphasis != hifi::Emphasis::None.name(), format!("emphasis {}", self.emphasis)),
            (self.sections_flagged > 0, format!("{} sections flagged as faulty", self.sections_flagged)),
            (self.crc_errors > 0, format!("{} CRC errors", self.crc_errors)),
            (
                self.sections_unsupported > 0,
                format!("{} sections of a reserved type", self.sections_unsupported),
            ),
        ];
        remarks.iter().filter(|(holds, _)| *holds).try_for_each(|(_, remark)| write!(to, ", {remark}"))
    }
}

fn as_hexadecimal<S: Serializer>(bytes: &Option<[u8; 24]>, to: S) -> Result<S::Ok, S::Error> {
    bytes.map(|bytes| bytes.map(|byte| format!("{byte:02x}")).concat()).serialize(to)
}
