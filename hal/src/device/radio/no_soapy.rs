//! What takes SoapySDR's place in a build without the `soapy` feature.

use super::settings::{Radio, RadioSettings, Tuning};
use super::stream::{Call, DriverStream, StreamInfo};
use crate::{Error, Result};

fn unsupported<T>() -> Result<T> {
    Err(Error::Unsupported("this build has no radios; build it with the `soapy` feature".into()))
}

pub fn radios() -> Result<Vec<Radio>> {
    unsupported()
}

pub enum Transmitter {}

pub type Receiver = Transmitter;

impl DriverStream for Transmitter {
    fn open(_settings: &RadioSettings) -> Result<(Self, Tuning, StreamInfo)> {
        unsupported()
    }

    fn transfer(&mut self, _call: &mut Call) {
        match *self {}
    }
}
