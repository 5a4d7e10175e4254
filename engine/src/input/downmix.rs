//! From the tracks of an input to the one or two of a channel.

/// A float file may go past full scale, but a value past this is damage, and would overflow.
const LARGEST_SAMPLE: f32 = 16.0;

/// Copies interleaved `frames` of `tracks` into `out`, whose right side is empty for mono.
///
/// It takes `track` (counting from 1) and in stereo the one after it, or else a mix of the first
/// `mixed_tracks`. In a stereo mix, tracks past the second go to both sides.
pub fn downmix(
    frames: &[f32],
    tracks: usize,
    track: Option<usize>,
    mixed_tracks: usize,
    out: &mut [&mut [f32]; 2],
) {
    let stereo = !out[1].is_empty();
    let each = || frames.chunks_exact(tracks);
    let bounded = |sample: f32| sample.clamp(-LARGEST_SAMPLE, LARGEST_SAMPLE);
    for (side, out) in out.iter_mut().enumerate() {
        let out = out.iter_mut();
        match (track, mixed_tracks) {
            _ if tracks == 1 => out.zip(frames).for_each(|(out, &sample)| *out = bounded(sample)),
            (Some(track), _) => {
                let index = (track - 1 + side).min(tracks - 1);
                out.zip(each()).for_each(|(out, frame)| *out = bounded(frame[index]));
            }
            (None, 2) if stereo => out.zip(each()).for_each(|(out, frame)| *out = bounded(frame[side])),
            (None, 2) => out.zip(each()).for_each(|(out, frame)| *out = bounded(0.5 * (frame[0] + frame[1]))),
            (None, count) => out.zip(each()).for_each(|(out, frame)| {
                let other_side = |index: usize| stereo && index == 1 - side;
                let parts = (0..count).filter(|&index| !other_side(index)).map(|index| bounded(frame[index]));
                *out = parts.sum::<f32>() / (count - usize::from(stereo)) as f32;
            }),
        }
    }
}
