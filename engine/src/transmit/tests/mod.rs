//! Everything on air, judged by the audio that a receiver decodes.

mod alarms;
mod changes;
mod hifi;
mod live;
mod recordings;
mod revisions;
mod rig;
mod takeovers;
