//! The program, live: on a private PulseAudio server, and on the bench radio through the real
//! libSoapySDR. No test can reach the machine's own sound server, cards or radios.
#![cfg(all(feature = "audio", feature = "soapy"))]

#[path = "../support/mod.rs"]
mod support;

mod allocations;
mod cards;
mod doctor;
mod hardware;
mod listening;
mod manual;
mod network;
mod outputs;
mod radio;
mod radio_streams;
mod recipes;
mod rig;
mod usb_radios;
