//! The two promises, held against each release: what it wrote still opens, and what it offered is
//! still there. `make check-api` does the same for the crates.
//!
//! Each release has a folder here. The files in it are that release's own, and never change.

#[allow(dead_code, reason = "the console's own tests use the rest")]
#[path = "../console/rig.rs"]
mod rig;
#[path = "../support/mod.rs"]
mod support;
mod surface;

use std::path::{Path, PathBuf};

use support::{Scratch, expect_status, rms_dbfs, sinad_db};

const RELEASES: [&str; 2] = ["0181e60", "e800da3"];

fn released(release: &str, name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/release").join(release).join(name)
}

fn released_json(release: &str, name: &str) -> serde_json::Value {
    serde_json::from_slice(&std::fs::read(released(release, name)).unwrap()).unwrap()
}

#[test]
fn their_recordings_open_whole_and_with_no_flag() {
    RELEASES.into_iter().for_each(open_recordings_of);
}

fn open_recordings_of(release: &str) {
    // Each has a tone of 1 kHz at −12 dBFS.
    for (recording, audio, least_s, least_sinad_db) in [
        ("conference.sigmf-meta", "channel-05.wav", 0.02, 50.0),
        ("conference.wav", "channel-05.wav", 0.02, 50.0),
        ("soundcard.wav", "channel-05.wav", 0.08, 50.0),
        ("hifi.sigmf-meta", "low.wav", 0.02, 75.0),
    ] {
        let scratch = Scratch::new();
        expect_status(
            scratch.command("rx --out-dir out --report rx.json").arg(released(release, recording)),
            0,
        );
        assert_eq!(scratch.json("rx.json")["carriers"][0]["frames_lost"], 0, "{release}/{recording}");
        let heard = scratch.wav(&format!("out/{audio}"));
        let tone: Vec<f32> =
            heard.tracks[0].iter().copied().skip_while(|sample| sample.abs() < 0.1).skip(100).collect();
        let tone = &tone[..(0.75 * least_s * f64::from(heard.rate_hz)) as usize];
        assert!(heard.seconds() > least_s && (rms_dbfs(tone) + 15.0).abs() < 0.2, "{release}/{recording}");
        assert!(sinad_db(tone, 1000.0, heard.rate_hz) > least_sinad_db, "{release}/{recording}");
    }
}

/// Each value in `old`, unless `new` has it too.
fn missing(old: &serde_json::Value, new: &serde_json::Value, place: &str) -> Vec<String> {
    use serde_json::Value::{Array, Object};
    match old {
        Object(keys) => {
            keys.iter().flat_map(|(key, old)| missing(old, &new[key], &format!("{place}.{key}"))).collect()
        }
        Array(items) if new.as_array().is_some_and(|new| new.len() == items.len()) => items
            .iter()
            .enumerate()
            .flat_map(|(at, old)| missing(old, &new[at], &format!("{place}.{at}")))
            .collect(),
        _ => Vec::from_iter((old != new).then(|| format!("{place}: {old} became {new}"))),
    }
}

#[test]
fn their_show_files_mean_what_they_meant() {
    for release in RELEASES {
        for name in ["every-key", "every-hifi-key"] {
            let show = std::fs::read_to_string(released(release, &format!("{name}.toml"))).unwrap();
            let rig = rig::Rig::with(&show).started("tx show/show.toml --out /dev/null");
            let meant = released_json(release, &format!("{name}.json"));
            assert_eq!(missing(&meant, &rig.get("/api/show"), &format!("{release}/{name}")), [""; 0]);
        }
    }
}

#[test]
fn a_released_room_file_gives_the_plan_that_it_gave() {
    let scratch = Scratch::new();
    expect_status(scratch.command("plan --report plan.json").arg(released("e800da3", "room.toml")), 0);
    assert_eq!(missing(&released_json("e800da3", "room.json"), &scratch.json("plan.json"), "room"), [""; 0]);
}

/// A program may match on these two kinds, so the functions of a release give no other.
#[test]
fn the_released_functions_fail_in_the_kinds_that_they_did() {
    use infravox_engine::{Error, Job, Reception, Sampling, Show, SignalOptions, Transmission, Transmitter};
    let (job, options, path) = (Job::default(), SignalOptions::default(), Path::new("show.toml"));
    let show = |input: &str| Show::parse(&format!("channel = [{{ number = 0, input = '{input}' }}]"), path);
    let (nowhere, sampling) = ("/nowhere/air.cf32".parse().unwrap(), Sampling::complex(1e6, 2.3e6));

    assert!(matches!(Show::parse("nmae = 1", path), Err(Error::Usage(_))));
    assert!(matches!(Show::load(Path::new("/nowhere/show.toml")), Err(Error::Usage(_))));
    assert!(matches!(Transmitter::new(show("/nowhere.wav").unwrap(), sampling, &job), Err(Error::Failed(_))));
    assert!(matches!(Reception::open(&nowhere, &options, &job), Err(Error::Failed(_))));
    let unwritable = Transmission::open(show("tone:440").unwrap(), &nowhere, &options, Some(0.1), &job);
    assert!(matches!(unwritable.unwrap().run(&Default::default()), Err(Error::Failed(_))));

    let handle = Transmitter::new(show("tone:440").unwrap(), sampling, &job).unwrap().handle();
    assert!(matches!(handle.change(|show| show.channels[0].gain_db = 99.0), Err(Error::Usage(_))));
    assert!(matches!(handle.change(|show| show.air.crest_db = Some(9.0)), Err(Error::Usage(_))));
    assert!(matches!(handle.save(), Err(Error::Usage(_))));
}

#[test]
fn their_flags_report_fields_routes_and_metrics_are_all_there() {
    let present = surface::of_the_program();
    // With INFRAVOX_PROGRAM naming a new release, this writes its list.
    if let Some(path) = std::env::var_os("INFRAVOX_WRITE_SURFACE") {
        let is_typed = |item: &&String| {
            !["truth", "number", "text"].iter().any(|kind| present.contains(&format!("{item} {kind}")))
        };
        std::fs::write(
            path,
            present.iter().filter(is_typed).map(|item| format!("{item}\n")).collect::<String>(),
        )
        .unwrap();
    }
    for release in RELEASES {
        let promised = std::fs::read_to_string(released(release, "surface.txt")).unwrap();
        assert!(promised.lines().count() > 500);
        let lost: Vec<_> = promised.lines().filter(|item| !present.contains(*item)).collect();
        assert_eq!(lost, [""; 0], "{release}");
    }
}

#[test]
fn a_handle_may_still_cross_threads_and_panics() {
    fn crosses<T: Send + Sync + std::panic::UnwindSafe + std::panic::RefUnwindSafe>(value: T) -> T {
        value
    }
    let show = infravox_engine::Show::parse(
        "channel = [{ number = 0, input = 'tone:440' }]",
        Path::new("show.toml"),
    );
    let (sampling, job) = (infravox_engine::Sampling::complex(1e6, 2.3e6), Default::default());
    let handle = crosses(infravox_engine::Transmitter::new(show.unwrap(), sampling, &job).unwrap().handle());
    assert_eq!(std::panic::catch_unwind(|| handle.show().channels.len()).ok(), Some(1));
}
