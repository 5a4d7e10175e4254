//! The seam between the receiving engine and a standard.

use crate::programme::Listener;
use crate::status::ReceiverStatus;

/// One standard's receiver. No method allocates.
pub trait Link: Send {
    fn process(&mut self, values: &[f32], listener: &mut dyn Listener);

    /// Gives up what is still inside, at the end of the signal.
    fn finish(&mut self, listener: &mut dyn Listener);

    /// Whether frames of this standard are being decoded now.
    fn locked(&self) -> bool;

    /// Whether the signal looks as if it followed other conventions, which a survey could find.
    fn suspects_conventions(&self) -> bool {
        false
    }

    /// Spares the work that only other channels need. The engine drops any audio of theirs.
    fn select(&mut self, channel: Option<usize>);

    /// Appends the carriers and channels that have been found, and sets the link's other fields.
    fn describe(&self, status: &mut ReceiverStatus);
}
