//! From a show's channels to their blocks.

use infravox_dsp::conference::{CarrierSet, Conventions, Plan, Request};

use super::{Channel, InvalidValue, Show};

#[doc(hidden)]
impl Show {
    /// Gives each channel its blocks. Channels stay where `on_air` has them, and so suffer no gap.
    pub fn plan_after(&self, on_air: &Plan) -> Result<Plan, InvalidValue> {
        let requests: Vec<_> = self.channels.iter().map(request).collect();
        let plan = on_air.repack(&requests, self.allowed_carriers()).map_err(|error| {
            let blamed = self.channels.iter().position(|channel| Some(channel.number) == error.channel());
            let at = blamed.unwrap_or(self.channels.len().saturating_sub(1));
            InvalidValue::new(format!("channel.{at}.block"), error)
        })?;
        self.check_sharing(&plan)?;
        Ok(plan)
    }

    /// What of `plan` the next change must leave in place. A number that only shares blocks has no
    /// claim on them, or it could push their owner out when it gets audio of its own.
    pub fn anchors(&self, plan: &Plan) -> Plan {
        let owners: Vec<_> =
            self.channels.iter().filter(|channel| channel.same_as.is_none()).map(request).collect();
        plan.repack(&owners, self.allowed_carriers()).unwrap_or(*plan)
    }

    /// The plan of a show that is not yet on air.
    pub fn plan(&self) -> Result<Plan, InvalidValue> {
        self.plan_after(&Plan::default())
    }

    /// Makes sure that the channels of each output fit on its carriers.
    pub(super) fn check_plans(&self) -> Result<(), InvalidValue> {
        for index in 0..self.output.tables().len() {
            self.for_output(index).plan().map_err(|invalid| self.blame_output(index, invalid))?;
        }
        Ok(())
    }

    /// For a fault of [`Self::for_output`]: if that table has channels or carriers of its own, it is the place.
    pub fn blame_output(&self, index: usize, invalid: InvalidValue) -> InvalidValue {
        let table = &self.output.tables()[index];
        if table.only_channels.is_none() && table.carriers_off.is_empty() {
            return invalid;
        }
        let name =
            table.name.clone().or_else(|| table.signal.clone()).unwrap_or_else(|| (index + 1).to_string());
        InvalidValue::new(self.output.place(index), format_args!("on the output {name}, {}", invalid.message))
    }

    /// Two channels may name the same block only if neither loses its audio by it.
    pub(crate) fn check_sharing(&self, plan: &Plan) -> Result<(), InvalidValue> {
        let own = || self.channels.iter().enumerate().filter(|(_, channel)| channel.same_as.is_none());
        for (at, channel) in own() {
            let clashes = |other: &Channel| {
                plan.get(other.number).is_some_and(|block| plan.get(channel.number) == Some(block))
                    && !other.sounds_like(channel)
            };
            if let Some((_, other)) = own().find(|&(earlier, other)| earlier < at && clashes(other)) {
                let (number, other) = (channel.number, other.number);
                return Err(InvalidValue::new(
                    format!("channel.{at}.block"),
                    format!(
                        "channels {other} and {number} have the same block but different audio; leave `block` out, \
                         or put same_as = {other} in place of it and the input, to share that channel's audio"
                    ),
                ));
            }
        }
        Ok(())
    }

    /// The carriers that are not turned off.
    pub fn allowed_carriers(&self) -> CarrierSet {
        self.air.carriers_off.iter().fold(CarrierSet::ALL, |allowed, &off| allowed.without(off.into()))
    }

    pub fn conventions(&self) -> Result<Conventions, InvalidValue> {
        let given = self.conventions.as_deref().map(str::parse).transpose();
        given.map(Option::unwrap_or_default).map_err(|error| InvalidValue::new("conventions", error))
    }
}

fn request(channel: &Channel) -> Request {
    let mut request = Request::new(channel.number, channel.mode);
    (request.block, request.shares) = (channel.block, channel.same_as);
    request
}
