//! The program's contract: output, files and exit status.

use crate::support::{Desk, root};

const TANK: [&str; 3] = ["check", "models/tank/failure.xta", "queries/tank/failure.q"];
const COUNTER: &str = "const int TOP = 3; int[0,TOP] n; process P() { state A { ; 1 }; init A; trans A -> A { assign n++; }; } system P;";

#[test]
fn the_first_command_prints_intervals_and_writes_curves() {
    let desk = Desk::new();
    let ran = desk.run(&[&TANK[..], &["--out", "out"]].concat());
    assert_eq!((ran.status, ran.stderr.as_str()), (0, ""));
    assert!(
        ran.stdout.contains("seed ") && ran.stdout.matches("with 95 % confidence").count() == 2,
        "{}",
        ran.stdout
    );
    for name in ["failure-1-cdf", "failure-2-cdf", "failure-1-density", "failure-2-density"] {
        assert!(desk.read(&format!("out/{name}.svg")).contains("time (model units)"));
        assert!(
            std::fs::read(desk.path(&format!("out/{name}.png"))).unwrap().starts_with(b"\x89PNG")
        );
    }
    let column = |name: &str, column: usize| -> Vec<f64> {
        crate::support::rows(desk.path(name))
            .iter()
            .map(|row| row[column].parse().unwrap())
            .collect()
    };
    let [from, to, density] = [0, 1, 2].map(|number| column("out/failure-1-density.csv", number));
    let mass: f64 = (0..from.len()).map(|bin| density[bin] * (to[bin] - from[bin])).sum();
    assert!((mass - column("out/failure-1-cdf.csv", 1)[100]).abs() < 1e-12);
}

#[test]
fn json_follows_the_contract() {
    let ran = Desk::new().run(
        &[
            &TANK[..],
            &["--json", "--seed", "7", "--cdf-points", "4", "-q", "Pr[<=3000]([] !tank.HLP)"],
        ]
        .concat(),
    );
    let json = ran.json();
    assert_eq!((&json["format"], &json["seed"]), (&1.into(), &7.into()));
    let (overflow, safe) = (&json["results"][0], &json["results"][2]);
    assert_eq!(
        (&overflow["query"], &overflow["kind"]),
        (&"Pr[<=3000](<> tank.HLP)".into(), &"probability".into())
    );
    let number = |value: &serde_json::Value| value.as_f64().unwrap();
    let [estimate, low, high, runs] =
        ["estimate", "low", "high", "runs"].map(|field| number(&overflow[field]));
    assert!(
        low < estimate
            && estimate < high
            && high - low <= 0.1 + 1e-12
            && (72.0..=404.0).contains(&runs)
    );
    assert!(number(&overflow["transitions"]) > runs && number(&overflow["seconds"]) > 0.0);
    let times: Vec<f64> =
        overflow["cdf"].as_array().unwrap().iter().map(|point| number(&point["at"])).collect();
    assert_eq!(times, [0.0, 750.0, 1500.0, 2250.0, 3000.0]);
    assert_eq!(
        (&overflow["cdf"][4]["p"], &overflow["cdf"][4]["low"]),
        (&overflow["estimate"], &overflow["low"])
    );
    assert_eq!((number(&safe["cdf"][0]["p"]), &safe["cdf"][4]["p"]), (1.0, &safe["estimate"]));
    assert!((number(&safe["estimate"]) + estimate - 1.0).abs() < 1e-12);
}

#[test]
fn a_failing_query_does_not_stop_the_others() {
    let ran = Desk::new().write("m.xta", COUNTER).run(&[
        "check",
        "m.xta",
        "--json",
        "-q",
        "Pr[<=99](<> false)",
        "-q",
        "Pr[<=99](<> n == 1)",
    ]);
    let results = &ran.json()["results"];
    assert_eq!(
        (ran.status, &results[0]["kind"], &results[1]["estimate"]),
        (1, &"error".into(), &1.0.into())
    );
    assert!(results[0]["error"].as_str().unwrap().contains("out of range"));
}

#[cfg(unix)]
#[test]
fn the_suggested_command_replays_the_failing_run() {
    let desk = Desk::new();
    let failed = desk.write("my model.xta", COUNTER).run(&[
        "check",
        "my model.xta",
        "-q",
        "Pr[<=0.5;9999](<> false)",
        "--set",
        "TOP=2",
    ]);
    let (error, command) = failed.stderr.split_once("\n  = replay it: ").unwrap();
    let replayed = desk.shell(command);
    assert_eq!((replayed.status, replayed.stderr.trim_end()), (1, error));
    assert_eq!(replayed.stdout.matches("P: A -> A").count(), 2, "{}", replayed.stdout);
    assert!(replayed.stdout.contains("start: P.A, n = 0") && replayed.stdout.contains("n = 2"));
}

#[test]
fn bad_input_has_status_2_and_no_results() {
    let desk = Desk::new();
    desk.write("bad.q", "Pr[<=1](<> true)\nPr[<=1](<> tank.HPL)\n").write("file", "");
    for (extra, words) in [
        (&["--set", "LIMT=1"][..], "did you mean `LIMIT`?"),
        (&["--set", "H=1"], "no global constant `H`"),
        (&["--set", "LIMIT=0.5"], "expected an integer"),
        (&["--alpha", "1.5"], "`alpha` must be"),
        (&["--epsilon", "NaN"], "`epsilon` must be"),
        (&["--runs", "0"], "`runs` must be"),
        (&["--threads", "0"], "`threads` must be"),
        (&["--out", "file/sub"], "cannot write into file/sub"),
    ] {
        let ran = desk.run(&[&TANK, extra].concat());
        assert!(
            ran.status == 2 && ran.stdout.is_empty() && ran.stderr.contains(words),
            "{extra:?}: {}",
            ran.stderr
        );
    }
    for (files, words) in [
        (&[TANK[1], "bad.q"][..], "bad.q:2:17"),
        (&["absent.xta"], "cannot read absent.xta"),
        (&[TANK[1]], "holds no query"),
    ] {
        let ran = desk.run(&[&["check"], files].concat());
        assert!(
            ran.status == 2 && ran.stdout.is_empty() && ran.stderr.contains(words),
            "{files:?}: {}",
            ran.stderr
        );
    }
}

#[cfg(unix)]
#[test]
fn an_interrupt_gives_what_is_known_so_far() {
    use std::io::{BufRead, BufReader, Read};
    use std::process::{Command, Stdio};

    let desk = Desk::new();
    desk.write("m.xta", COUNTER);
    let arguments = [
        "check",
        "m.xta",
        "-q",
        "Pr[<=1](<> n == 1)",
        "-q",
        "Pr[<=1](<> n == 2)",
        "--runs",
        "1e18",
    ];
    let mut child = desk.command(&arguments).stdout(Stdio::piped()).spawn().unwrap();
    let (mut stdout, mut text) = (BufReader::new(child.stdout.take().unwrap()), String::new());
    // The handler is in place once the seed has been printed.
    stdout.read_line(&mut text).unwrap();
    std::thread::sleep(std::time::Duration::from_secs(2));
    assert!(
        Command::new("sh")
            .args(["-c", &format!("kill -INT {}", child.id())])
            .status()
            .unwrap()
            .success()
    );
    stdout.read_to_string(&mut text).unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(1));
    assert!(
        text.contains("probability 0.6")
            && text.contains("PARTIAL")
            && text.contains("before this query was started"),
        "{text}"
    );
}

#[test]
fn the_program_carries_every_example_and_overwrites_no_edit() {
    let desk = Desk::new();
    let mut folders = vec![root().join("models"), root().join("queries")];
    while let Some(folder) = folders.pop() {
        for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
            match path.strip_prefix(root()).unwrap().to_str().unwrap() {
                _ if path.is_dir() => folders.push(path),
                name => assert_eq!(
                    std::fs::read(desk.path(name)).ok(),
                    std::fs::read(&path).ok(),
                    "{name}"
                ),
            }
        }
    }
    assert_eq!(desk.write(TANK[1], "mine").run(&["example"]).status, 2);
    assert_eq!(desk.read(TANK[1]), "mine");
}
