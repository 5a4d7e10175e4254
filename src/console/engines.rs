//! What the console shows and drives.

use std::sync::Arc;

use axum::extract::State;
use axum::http::StatusCode;
use infravox_engine::{Handle, Job, ReceiverHandle};

use super::reply::Refusal;
use crate::event_log::EventLog;

pub struct Engines {
    pub transmitter: Option<Handle>,
    pub receiver: Option<ReceiverHandle>,
    pub job: Job,
    pub log: EventLog,
}

/// The engines, as a route is given them.
pub type Shared = State<Arc<Engines>>;

impl Engines {
    pub fn transmitter(&self) -> Result<&Handle, Refusal> {
        let absent = || {
            Refusal::new(StatusCode::CONFLICT, "this is a receiver; ask the console of `tx` or `loopback`")
        };
        self.transmitter.as_ref().ok_or_else(absent)
    }

    pub fn receiver(&self) -> Result<&ReceiverHandle, Refusal> {
        let absent = || {
            Refusal::new(StatusCode::CONFLICT, "this is a transmitter; ask the console of `rx` or `loopback`")
        };
        self.receiver.as_ref().ok_or_else(absent)
    }
}
