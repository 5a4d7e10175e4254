//! Streams from the network as inputs. Each is steered as a sound card is.

mod follower;
mod input;
mod opener;

pub use input::{StreamInput, stream_id};
