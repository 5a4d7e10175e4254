//! Reads the meters at both ends of a link, and tells one kind of refusal from another.

use infravox_engine::status::ChannelState;
use infravox_engine::{Channel, Error, Job, Receiver, Result, Sampling, Show, Transmitter};

fn main() -> Result<()> {
    let mut show = Show::default();
    show.channels.push(Channel::new(0, "Floor", "tone:440@-20".parse().ok()));
    let (job, sampling) = (Job::default(), Sampling::complex(1e6, 2.3e6));
    let (mut transmitter, mut receiver) =
        (Transmitter::new(show, sampling, &job)?, Receiver::new(sampling, &job)?);
    // Any thread may have these.
    let (sender, listener) = (transmitter.handle(), receiver.handle());

    let refusal = sender.try_change(|show| {
        show.channels[0].gain_db = 99.0;
        Ok(())
    });
    match refusal {
        Err(Error::InvalidShow { key, message, .. }) => println!("{key} is refused: {message}"),
        other => panic!("{other:?}"),
    }

    while transmitter.seconds() < 0.5
        && let Some(signal) = transmitter.pull()?
    {
        receiver.push(signal, &mut ());
    }
    let (sent, heard) = (&sender.status().channels[0], listener.status().channels[0]);
    println!(
        "{} is sent at {} dBFS, and heard at {} dBFS",
        sent.channel.name, sent.peak_dbfs, heard.peak_dbfs
    );
    assert!(sent.state == ChannelState::OnAir && (sent.peak_dbfs - heard.peak_dbfs).abs() < 1.5);
    Ok(())
}

#[test]
fn runs() {
    main().unwrap();
}
