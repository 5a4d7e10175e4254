//! The part of a show that acts at once: the four switches, and the mutes.

use super::Show;

impl Show {
    /// What an operator turns on and off during an event. The rest of a show is its set-up.
    pub(crate) fn switches(&self) -> [(&'static str, bool); 4] {
        let Self { emergency, interval, air, .. } = self;
        [
            ("emergency", emergency.active),
            ("break", interval.active),
            ("test", air.test),
            ("standby", air.standby),
        ]
    }

    pub(crate) fn with_switches_of(&self, other: &Self) -> Self {
        let mut show = self.clone();
        [show.emergency.active, show.interval.active, show.air.test, show.air.standby] =
            other.switches().map(|(_, active)| active);
        show
    }

    /// Each channel's number, or each band's index, and whether it is muted.
    pub(crate) fn mutes(&self) -> impl Iterator<Item = (u8, bool)> {
        let channels = self.channels.iter().map(|channel| (channel.number, channel.mute));
        channels.chain(self.streams.iter().map(|stream| (stream.band.index() as u8, stream.mute)))
    }

    pub(crate) fn mutes_mut(&mut self) -> impl Iterator<Item = (u8, &mut bool)> {
        let channels = self.channels.iter_mut().map(|channel| (channel.number, &mut channel.mute));
        channels.chain(self.streams.iter_mut().map(|stream| (stream.band.index() as u8, &mut stream.mute)))
    }

    /// This show, with each switch and mute that differs between `before` and `after` as `after` has it.
    pub(crate) fn with_switching(&self, before: &Self, after: &Self) -> Self {
        let mut show = self.clone();
        let switches = [
            &mut show.emergency.active,
            &mut show.interval.active,
            &mut show.air.test,
            &mut show.air.standby,
        ];
        for (switch, ((_, was), (_, is))) in
            switches.into_iter().zip(before.switches().into_iter().zip(after.switches()))
        {
            *switch = if was == is { *switch } else { is };
        }
        for (number, mute) in show.mutes_mut() {
            let of = |show: &Self| show.mutes().find(|&(other, _)| other == number).map(|(_, muted)| muted);
            if let Some((_, is)) = of(before).zip(of(after)).filter(|(was, is)| was != is) {
                *mute = is;
            }
        }
        show
    }
}
