//! The room file: its keys, and the rules that they must keep.

use std::ops::RangeInclusive;
use std::path::Path;

use infravox_dsp::crest::CrestReducer;
use infravox_dsp::{Sampling, conference, hifi};
use infravox_engine::internal::{InvalidValue, choose_from, text};
use infravox_engine::{Error, Standard};
use serde::Deserialize;

use super::room::{Radiator, Room, Vector};

type Checked<T = ()> = Result<T, InvalidValue>;

/// What `fed_from` calls the transmitter at which all signals start.
const MASTER: &str = "master";
const MOST_UNITS: usize = 256;
const WALL_M: RangeInclusive<f64> = 1.0..=500.0;
const HEIGHT_M: RangeInclusive<f64> = 0.0..=100.0;
const CABLE_M: RangeInclusive<f64> = 0.0..=5000.0;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RoomFile {
    name: Option<String>,
    width_m: f64,
    depth_m: f64,
    receiver_height_m: Option<f64>,
    #[serde(default)]
    standard: Standard,
    carriers: usize,
    #[serde(default)]
    carriers_off: Vec<usize>,
    crest_db: Option<f64>,
    #[serde(default)]
    real_output: bool,
    need_mw_m2: Option<f64>,
    cable_ns_per_m: Option<f64>,
    switch_step_ns: Option<f64>,
    #[serde(default, rename = "slave")]
    slaves: Vec<SlaveTable>,
    #[serde(default, rename = "radiator")]
    radiators: Vec<RadiatorTable>,
}

/// `[[slave]]`: a transmitter that repeats another's signal.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct SlaveTable {
    name: String,
    fed_from: Option<String>,
    #[serde(default)]
    cable_m: f64,
    delay_ns: Option<f64>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RadiatorTable {
    name: Option<String>,
    position_m: Vec<f64>,
    aim_m: Vec<f64>,
    intensity_mw_sr: f64,
    half_angle_deg: f64,
    fed_from: Option<String>,
    #[serde(default)]
    cable_m: f64,
    delay_switch: Option<u32>,
}

/// A radiator or a slave, as one hop of the cabling.
struct Unit<'a> {
    /// The keys that lead to its table.
    place: String,
    name: String,
    fed_from: &'a str,
    /// What its cable and its own electronics add.
    delay_ns: f64,
}

impl Room {
    pub fn load(path: &Path) -> Result<Self, Error> {
        Self::parse(&text::read(path)?, path)
    }

    fn parse(source: &str, path: &Path) -> Result<Self, Error> {
        text::parse::<RoomFile>(source, path)?.room(path).map_err(|invalid| invalid.located(source, path))
    }
}

fn within(place: &str, value: f64, range: RangeInclusive<f64>) -> Checked<f64> {
    InvalidValue::unless_within(place, value, range).map(|()| value)
}

impl RoomFile {
    fn cable_ns_per_m(&self) -> Checked<f64> {
        within("cable_ns_per_m", self.cable_ns_per_m.unwrap_or(5.6), 1.0..=20.0)
    }

    fn room(&self, path: &Path) -> Checked<Room> {
        let stem = || path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        Ok(Room {
            name: self.name.clone().unwrap_or_else(stem),
            width_m: within("width_m", self.width_m, WALL_M)?,
            depth_m: within("depth_m", self.depth_m, WALL_M)?,
            receiver_height_m: within("receiver_height_m", self.receiver_height_m.unwrap_or(1.0), HEIGHT_M)?,
            carriers_hz: self.carriers_hz()?,
            crest_gain: self.crest_gain()?,
            need_mw_m2: within("need_mw_m2", self.need_mw_m2.unwrap_or(4.0), 0.01..=1000.0)?,
            switch_step_ns: within("switch_step_ns", self.switch_step_ns.unwrap_or(33.0), 1.0..=1000.0)?,
            cable_ns_per_m: self.cable_ns_per_m()?,
            radiators: self.radiators()?,
        })
    }

    /// The level that the transmitter sets with `crest_db`, over the one that it sets without.
    fn crest_gain(&self) -> Checked<f64> {
        let Some(crest_db) = self.crest_db else { return Ok(1.0) };
        let sampling = Sampling { real: self.real_output, ..conference::DEFAULT_SAMPLING };
        let waveform = match self.standard {
            Standard::Hifi => hifi::Band::Full.waveform(hifi::AudioRate::ALL[0]),
            _ => conference::WAVEFORM,
        };
        let unclipped_rms = f64::from(waveform.unclipped_rms(sampling)) / (self.carriers as f64).sqrt();
        let reduced_rms =
            CrestReducer::delivered_rms(sampling, within("crest_db", crest_db, CrestReducer::SETTINGS_DB)?);
        Ok((reduced_rms / unclipped_rms).max(1.0))
    }

    /// The lowest carriers that are not turned off, which is how a show is packed.
    fn carriers_hz(&self) -> Checked<Vec<f64>> {
        if self.standard == Standard::Hifi {
            return match (self.carriers, self.carriers_off.is_empty()) {
                (_, false) => {
                    Err(InvalidValue::new("carriers_off", "a hi-fi room has no `carriers_off`; remove it"))
                }
                (1, _) => Ok(vec![hifi::Band::Full.carrier_hz()]),
                (2, _) => Ok(vec![hifi::Band::Low.carrier_hz(), hifi::Band::High.carrier_hz()]),
                _ => Err(InvalidValue::new(
                    "carriers",
                    "hi-fi has 1 carrier (full) or 2 (low and high); give either",
                )),
            };
        }
        for &off in &self.carriers_off {
            within("carriers_off", off as f64, 0.0..=(conference::CARRIERS - 1) as f64)?;
        }
        let usable = (0..conference::CARRIERS).filter(|carrier| !self.carriers_off.contains(carrier));
        if usable.clone().count() == 0 {
            return Err(InvalidValue::new("carriers_off", "every carrier is off; leave at least one on"));
        }
        within("carriers", self.carriers as f64, 1.0..=usable.clone().count() as f64)?;
        Ok(usable.take(self.carriers).map(conference::carrier_hz).collect())
    }

    fn radiators(&self) -> Checked<Vec<Radiator>> {
        if self.radiators.is_empty() {
            let keys = "position_m, aim_m, intensity_mw_sr and half_angle_deg";
            return Err(InvalidValue::new(
                "radiator",
                format!("the room has no radiator; add [[radiator]] with {keys}"),
            ));
        }
        let units = self.units()?;
        let radiator = |(table, unit): (&RadiatorTable, &Unit)| {
            let key = |key: &str| format!("{}.{key}", unit.place);
            let position = point(&key("position_m"), &table.position_m)?;
            let aim = point(&key("aim_m"), &table.aim_m)?;
            let (width_m, depth_m) = (self.width_m, self.depth_m);
            if !(0.0..=width_m).contains(&position.x)
                || !(0.0..=depth_m).contains(&position.y)
                || position.z < 0.0
            {
                let cure =
                    format!("give x from 0 to {width_m}, y from 0 to {depth_m} and a height of 0 or more");
                return Err(InvalidValue::new(
                    key("position_m"),
                    format!("this is outside the room; {cure}"),
                ));
            }
            if (aim - position).length() < 0.01 {
                return Err(InvalidValue::new(
                    key("aim_m"),
                    "the radiator aims at itself; give a point that it faces",
                ));
            }
            Ok(Radiator {
                name: unit.name.clone(),
                position,
                aim,
                intensity_mw_sr: within(&key("intensity_mw_sr"), table.intensity_mw_sr, 0.1..=1e7)?,
                half_angle_deg: within(&key("half_angle_deg"), table.half_angle_deg, 1.0..=89.0)?,
                feed_delay_ns: delay_from_master_ns(unit, &units)?,
                fixed_switch: table.delay_switch,
            })
        };
        self.radiators.iter().zip(&units).map(radiator).collect()
    }

    /// The radiators, then the slaves.
    fn units(&self) -> Checked<Vec<Unit<'_>>> {
        if self.radiators.len() + self.slaves.len() > MOST_UNITS {
            let message = format!("a room holds at most {MOST_UNITS} radiators and slaves; plan it in parts");
            return Err(InvalidValue::new("radiator", message));
        }
        let ns_per_m = self.cable_ns_per_m()?;
        let radiators = self.radiators.iter().enumerate().map(|(at, table)| {
            let name = table.name.clone().unwrap_or_else(|| format!("Radiator {}", at + 1));
            (format!("radiator.{at}"), name, &table.fed_from, table.cable_m, 0.0)
        });
        let slaves = self.slaves.iter().enumerate().map(|(at, table)| {
            let own_ns = table.delay_ns.unwrap_or(33.0);
            (format!("slave.{at}"), table.name.clone(), &table.fed_from, table.cable_m, own_ns)
        });

        let mut units: Vec<Unit> = Vec::new();
        for (place, name, fed_from, cable_m, own_ns) in radiators.chain(slaves) {
            if name == MASTER || units.iter().any(|unit| unit.name == name) {
                return Err(InvalidValue::new(
                    place + ".name",
                    format!("the name `{name}` is taken; choose another"),
                ));
            }
            let delay_ns = ns_per_m * within(&format!("{place}.cable_m"), cable_m, CABLE_M)?
                + within(&format!("{place}.delay_ns"), own_ns, 0.0..=1e5)?;
            units.push(Unit { place, name, fed_from: fed_from.as_deref().unwrap_or(MASTER), delay_ns });
        }
        // A slave that feeds nothing is checked too.
        units.iter().try_for_each(|unit| delay_from_master_ns(unit, &units).map(drop))?;
        Ok(units)
    }
}

fn point(place: &str, values: &[f64]) -> Checked<Vector> {
    let coordinates = <[f64; 3]>::try_from(values).map_err(|_| {
        InvalidValue::new(place, "a point has three numbers; write [x, y, height], in metres")
    })?;
    coordinates
        .iter()
        .try_for_each(|&metres| InvalidValue::unless_within(place, metres, -1000.0..=1000.0))?;
    Ok(coordinates.into())
}

/// Follows the cables from `start` back to the master.
fn delay_from_master_ns(start: &Unit, units: &[Unit]) -> Checked<f64> {
    let (mut unit, mut total_ns) = (start, 0.0);
    let invalid =
        |unit: &Unit, message: String| InvalidValue::new(format!("{}.fed_from", unit.place), message);
    for _ in units {
        total_ns += unit.delay_ns;
        if unit.fed_from == MASTER {
            return Ok(total_ns);
        }
        unit = units.iter().find(|other| other.name == unit.fed_from).ok_or_else(|| {
            let names: Vec<&str> =
                [MASTER].into_iter().chain(units.iter().map(|other| &*other.name)).collect();
            invalid(
                unit,
                format!("nothing is called `{}`; {}", unit.fed_from, choose_from(unit.fed_from, &names)),
            )
        })?;
    }
    Err(invalid(
        unit,
        format!("the cables run in a ring through `{}`; feed one unit from the master", unit.name),
    ))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::super::{Coverage, Delays, map};
    use super::*;

    const HALL: &str = include_str!("../../configs/rooms/congress-hall.toml");

    fn parse(source: &str) -> Result<Room, Error> {
        Room::parse(source, Path::new("hall.toml"))
    }

    #[test]
    fn a_loop_through_adds_the_cables_before_it() {
        let room = parse(&format!("cable_ns_per_m = 5\n{HALL}")).unwrap();
        let delays: Vec<f64> = room.radiators.iter().map(|radiator| radiator.feed_delay_ns).collect();
        assert_eq!(delays, [60.0, 225.0, 180.0, 345.0]);
    }

    #[test]
    fn carriers_are_the_lowest_that_are_on() {
        let megahertz = |source: &str| -> Vec<String> {
            parse(source).unwrap().carriers_hz.iter().map(|hz| format!("{:.2}", hz / 1e6)).collect()
        };
        assert_eq!(megahertz(&format!("carriers_off = [0, 2]\n{HALL}")), ["3.00", "4.33", "5.00", "5.67"]);
        assert_eq!(
            megahertz(&HALL.replace("carriers = 4", "standard = 'hifi'\ncarriers = 2")),
            ["3.75", "5.25"]
        );
    }

    #[test]
    fn a_mistake_is_given_its_line_and_a_cure() {
        for (right, wrong, line, cure) in [
            ("width_m", "widht_m", 5, "did you mean `width_m`?"),
            ("depth_m = 44", "depth_m = nan", 6, "from 1 to 500"),
            ("carriers = 4", "carriers = 9", 7, "from 1 to 8"),
            ("[1, 0, 6]", "[31, 0, 6]", 11, "x from 0 to 30"),
            ("[1, 0, 6]", "[1, 0, 6, 2]", 11, "[x, y, height]"),
            ("[11, 16, 1]", "[1, 0, 6]", 12, "a point that it faces"),
            ("half_angle_deg = 30", "half_angle_deg = 90", 14, "from 1 to 89"),
            ("name = \"Stage right\"", "name = \"Stage left\"", 18, "choose another"),
            ("from = \"Stage left\"", "from = \"Stage lfet\"", 31, "did you mean `Stage left`?"),
            ("from = \"Stage left\"", "from = \"Wall left\"", 31, "feed one unit from the master"),
        ] {
            let error = parse(&HALL.replacen(right, wrong, 1)).unwrap_err().to_string();
            assert!(
                error.starts_with(&format!("hall.toml:{line}: ")) && error.contains(cure),
                "{wrong}: {error}"
            );
        }
    }

    proptest! {
        #[test]
        fn fuzz_a_room_is_refused_with_its_line_or_planned_in_finite_figures(
            at in any::<prop::sample::Index>(),
            value in "-?[0-9]{1,4}|[0-9]e-?[0-9]{1,3}|nan|inf|\\[[0-9]{1,2}, [0-9], [0-9]\\]|\"Wall (left|right)\"|\\PC{0,6}",
        ) {
            let mut lines: Vec<String> = HALL.lines().filter(|line| !line.is_empty()).map(String::from).collect();
            let line = at.get_mut(&mut lines);
            *line = format!("{}= {value}", line.split('=').next().unwrap_or_default());
            match parse(&lines.join("\n")) {
                Err(error) => prop_assert!(error.to_string().starts_with("hall.toml:")),
                Ok(room) => {
                    let delays = Delays::of(&room);
                    let coverage = Coverage::on_grid(&room, &delays, 8, 8);
                    prop_assert_eq!(coverage.percent(|spot| spot.margin_db().is_finite()), 100.0);
                    prop_assert!(map::text(&room, &delays).lines().count() <= 32);
                }
            }
        }
    }
}
