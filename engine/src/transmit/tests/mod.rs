//! Everything on air, judged by the audio that a receiver decodes.

mod alarms;
mod changes;
mod control;
mod hifi;
mod listeners;
mod live;
mod recordings;
mod revisions;
mod rig;
mod takeovers;
