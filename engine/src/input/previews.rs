//! Meters for the sound cards that are not on air. The cards are open only while somebody looks.

use std::time::{Duration, Instant};

use infravox_hal::device::{self, Card, Direction};

use super::card::input_id;
use super::preview::Preview;
use crate::job::Owned;

/// The cards are closed this long after the last look. A new look lists them afresh.
const IDLE: Duration = Duration::from_secs(2);
/// No more than this many are opened.
const MOST_CARDS: usize = 16;

/// A card that has inputs.
pub struct ListedCard {
    pub card: Card,
    /// What the show calls it, if it is on air.
    pub on_air_as: Option<String>,
    /// Its meters, if it is free and could be opened.
    pub preview: Option<Preview>,
}

#[derive(Default)]
pub struct Previews {
    cards: Vec<ListedCard>,
    last_look: Option<Instant>,
}

impl Previews {
    /// Every card. Unless they `may_open`, those that are closed stay so until a later look.
    pub(super) fn look(&mut self, on_air: &[&str], may_open: bool) -> &[ListedCard] {
        if self.last_look.is_none() {
            self.cards = list(on_air, if may_open { MOST_CARDS } else { 0 });
        }
        self.last_look = (may_open || self.last_look.is_some()).then(Instant::now);
        &self.cards
    }

    /// Lets go of the cards, since one may take only a single user.
    pub fn close(&mut self) {
        *self = Self::default();
    }
}

impl Owned for Previews {
    fn tend(&mut self) {
        if self.last_look.is_some_and(|at| at.elapsed() > IDLE) {
            self.close();
        }
    }
}

fn list(on_air: &[&str], most_opened: usize) -> Vec<ListedCard> {
    let taken: Vec<_> =
        on_air.iter().filter_map(|&input| Some((input_id(input.strip_prefix("audio:")?), input))).collect();
    let inputs =
        device::cards().unwrap_or_default().into_iter().filter(|card| card.direction == Direction::Input);
    let listed = |(index, card): (usize, Card)| {
        let on_air_as = taken.iter().find(|(id, _)| *id == card.id).map(|&(_, input)| input.to_owned());
        let preview =
            (on_air_as.is_none() && index < most_opened).then(|| Preview::open(&card.id).ok()).flatten();
        ListedCard { card, preview, on_air_as }
    };
    inputs.enumerate().map(listed).collect()
}
