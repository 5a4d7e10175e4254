use std::fs::File;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::time::Duration;

use infravox_dsp::datalink::{Character, Code, Format, Framing, LinkSettings};
use infravox_dsp::voiceband::{Dropouts, LineSettings, Mode, Modulation, Role, Settings};
use infravox_engine::internal::Timing;
use infravox_engine::{Job, Stop};

use super::*;
use crate::allocations;
use crate::voiceband::line::{Address, LineOptions, LocalLoop, PcmFormat, PcmLine};
use crate::voiceband::packing::Shape;

fn setup(modulation: Modulation, role: Role, protocol: Protocol) -> Setup {
    Setup {
        modem: Settings::new(Mode::fastest(modulation), role),
        protocol,
        model: None,
        cut_after_s: None,
        remote_loop: false,
        show_circuits: true,
        stop: Stop::default(),
        timing: Timing::default(),
        job: Job::default(),
    }
}

/// A call that fails, when it is hung up, if its signal thread has allocated or freed anything.
fn watched(setup: &Setup, line: impl Line + 'static) -> Call {
    let run = |path: &mut SignalPath| {
        let mut cause = None;
        assert_eq!(allocations::count(|| cause = Some(path.run())), 0);
        cause.unwrap()
    };
    Call::carried_by(setup, Box::new(line), run).unwrap()
}

fn step_until(call: &mut Call, done: impl Fn(&Call) -> bool) {
    while !done(call) {
        assert_eq!(call.step(), None);
    }
}

#[test]
fn the_signal_thread_does_not_allocate_through_dropouts_a_change_of_rate_and_a_clear_down() {
    let link = LinkSettings::new(Format::new(Framing::Hdlc, Code::default(), 128).unwrap());
    let mut setups = [Role::Caller, Role::Answerer]
        .map(|role| setup(Modulation::V32bis, role, Protocol::Link(link.clone())));
    let model = setups[0].model.insert(LineSettings::default());
    (model.snr_db, model.dropouts) = (Some(35.0), Some(Dropouts { every_s: 9.0, length_s: 0.1 }));
    let options = LineOptions {
        address: Address::Standard,
        capture: None,
        format: PcmFormat::Linear,
        stall: Duration::from_secs(1000),
        timing: Timing::default(),
        stop: Stop::default(),
        job: Job::default(),
    };
    let start = |setup: &Setup, stream: UnixStream| {
        let file = File::from(OwnedFd::from(stream));
        watched(
            setup,
            PcmLine::new(file.try_clone().unwrap(), file, LineKind::Stream, options.stall, &options),
        )
    };
    let ((near, far), sent) = (UnixStream::pair().unwrap(), [0x5a; 2 * QUEUE_BYTES]);
    thread::scope(|scope| {
        let answerer = scope.spawn(|| {
            let (mut call, mut heard) = (start(&setups[1], far), Vec::new());
            let ending = loop {
                let ending = call.step();
                heard.append(&mut call.incoming);
                if let Some(ending) = ending {
                    break ending;
                }
            };
            (ending, heard)
        });
        let mut call = start(&setups[0], near);
        call.outgoing.extend(sent);
        step_until(&mut call, Call::is_drained);
        call.select_rate(9600);
        step_until(&mut call, |call| call.bit_rate() == Some(9600) && call.idle_s() > 0.1);
        let report = call.hang_up();
        assert_eq!((report.dropouts, report.retrains), (1, 1));
        let ending = Ending::NoCarrier("the far modem has cleared down".into());
        assert!(answerer.join().unwrap() == (ending, sent.to_vec()));
    });
}

#[test]
fn the_signal_thread_does_not_allocate_for_characters_or_a_test_pattern() {
    let characters = Protocol::Plain(Shape::StartStop(Character::default()));
    for (modulation, protocol) in
        [(Modulation::V22bis, characters), (Modulation::V29, Protocol::Pattern(1000))]
    {
        let setup = setup(modulation, Role::Caller, protocol);
        let mut call = watched(&setup, LocalLoop::new(&setup.modem));
        call.outgoing.extend(b"there and back");
        step_until(&mut call, |call| {
            call.incoming == b"there and back" || call.tally().is_some_and(|tally| tally.bits == 1000)
        });
        assert_eq!(call.hang_up().ending, Some("hung up"));
    }
}

#[test]
fn the_signal_goes_on_while_the_task_is_held_up() {
    let mut setup = setup(Modulation::V21, Role::Caller, Protocol::Pattern(1));
    setup.modem.answer_timeout_s = 1.0;
    let mut call = watched(&setup, LocalLoop::new(&setup.modem));
    while !call.thread.as_ref().unwrap().is_finished() {
        thread::sleep(POLL_INTERVAL);
    }
    assert!(matches!(call.step(), Some(Ending::NoCarrier(cause)) if cause.contains("within 1 s")));
}
