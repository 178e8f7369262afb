//! `hysmc example`: the program carries its examples, so that it is useful without the source.

use super::Status;
use super::arguments::Example;
use super::console::print_line;
use super::failure::Failure;
use hysmc::Folder;

macro_rules! carried {
    ($($path:literal,)*) => {
        &[$(($path, include_str!(concat!("../../", $path)))),*]
    };
}

const FILES: &[(&str, &str)] = carried![
    "models/ball.xta",
    "models/crew.xta",
    "models/safety/cooling.xml",
    "models/safety/filter.design",
    "models/safety/versions.design",
    "models/tank/arch.xta",
    "models/tank/control.xta",
    "models/tank/failure.xta",
    "models/tank/heated.xta",
    "models/tank/hybrid.xta",
    "models/tank/maintenance.xta",
    "models/tank/physical.xta",
    "models/tank/repair.xta",
    "models/tank/weibull.xta",
    "models/thermostat.xta",
    "queries/ball.q",
    "queries/crew.q",
    "queries/tank/arch-repair.q",
    "queries/tank/arch.q",
    "queries/tank/control.q",
    "queries/tank/failure-exhaustive.q",
    "queries/tank/failure.q",
    "queries/tank/heated.q",
    "queries/tank/hybrid.q",
    "queries/tank/maintenance.q",
    "queries/tank/physical.q",
    "queries/tank/published-cdf.csv",
    "queries/tank/repair-exhaustive.q",
    "queries/tank/repair.q",
    "queries/tank/study.toml",
    "queries/tank/weibull.q",
    "queries/thermostat.q",
];

pub fn run(arguments: &Example) -> Result<Status, Failure> {
    for (name, text) in FILES {
        let path = arguments.folder.join(name);
        if std::fs::read(&path).is_ok_and(|existing| existing != text.as_bytes()) {
            return Err(Failure::Program(format!(
                "{} exists and differs from the example; choose another folder",
                path.display()
            )));
        }
    }
    let folder = Folder::create(&arguments.folder)?;
    for (name, text) in FILES {
        folder.write(name, text.as_bytes())?;
        print_line(folder.path().join(name).display())?;
    }
    Ok(Status::Answered)
}
