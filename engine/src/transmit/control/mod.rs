//! Watching and changing a transmitter from other threads.
//!
//! ```text
//!                  ┌─ a switch or a mute ───────────────────────→ switch board ─┐
//! Handle, on the ──┼─ any other change ──────→ editor ─→ updates ───────────────┴→ signal path
//! caller's thread  ├─ save, apply ─→ show file ─↗   ↘
//!                  └─ what could be an input ───────→ previews
//! ```
//!
//! The editor, the show file and the previews each have a thread, and may be slow. They take work only along those
//! arrows, so they cannot wait for each other in a circle. The one lock, on the show that is on air, is never held
//! while anything opens, closes or is read. Switches, mutes, the status and the alarms need nothing else.

mod editor;
mod handle;
mod planner;
mod readings;
mod shared;
mod show_file;

pub use editor::Editor;
pub use handle::{Handle, RunningState};
pub use shared::Shared;
