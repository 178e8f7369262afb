//! The program under Open MPI's `mpirun`, on loopback.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;

use crate::support::{Desk, Ran};

const MPIRUN: &str = "--allow-run-as-root --oversubscribe --bind-to none --timeout 120 \
    --mca pml ob1 --mca btl self,vader --mca oob_tcp_if_include lo \
    --mca odls_base_sigkill_timeout 0";

const UNIT: &str = "const double RATE = 1.0; const int SPARES = 1; const int ROOM = 99;
    int[0,ROOM] used;
    process P() { state Up { ; RATE }, Down; init Up;
        trans Up -> Up { guard used < SPARES; assign used++; }, Up -> Down { guard used == SPARES; }; }
    system P;";
const FAILS: &str = "Pr[<=1](<> P.Down)";

fn desk() -> Desk {
    let desk = Desk::new();
    desk.write("m.xta", UNIT);
    desk
}

/// Rank `n` works in `folders[n]`, and leaves its process number in the file `pid-n`.
fn mpirun(desk: &Desk, folders: &[&str], arguments: &[&str]) -> Command {
    let mut command = Command::new("mpirun");
    command.args(MPIRUN.split_whitespace()).current_dir(desk.path(""));
    for (rank, folder) in folders.iter().enumerate() {
        std::fs::create_dir_all(desk.path(folder)).unwrap();
        let script = format!("echo $$ > pid-{rank}; cd {folder}; exec \"$0\" \"$@\"");
        command.args((rank > 0).then_some(":")).args(["-n", "1", "sh", "-c", &script]);
        // Ranks need not have the same number of threads.
        let threads = (1 + rank % 2).to_string();
        command.arg(env!("CARGO_BIN_EXE_hysmc")).args(arguments).args(["--threads", &threads]);
    }
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

fn run(desk: &Desk, folders: &[&str], arguments: &[&str]) -> Ran {
    mpirun(desk, folders, arguments).output().unwrap().into()
}

fn words(line: &str) -> Vec<&str> {
    line.split_whitespace().collect()
}

fn signal(desk: &Desk, rank: usize, name: &str) {
    let kill = format!("kill -{name} $(cat pid-{rank})");
    assert_eq!(desk.shell(&kill).status, 0);
}

/// The JSON without its timings.
fn timeless(mut json: Value) -> Value {
    if let Value::Object(fields) = &mut json {
        fields.shift_remove("seconds");
    }
    match json {
        Value::Object(fields) => {
            fields.into_iter().map(|(key, value)| (key, timeless(value))).collect()
        }
        Value::Array(items) => items.into_iter().map(timeless).collect(),
        other => other,
    }
}

/// Four ranks must print what one process does with the seed that they chose.
#[track_caller]
fn assert_same(desk: &Desk, arguments: &[&str], status: i32) -> Ran {
    let arguments = [arguments, &["--json"]].concat();
    let many = run(desk, &["."; 4], &arguments);
    let seed = many.json()["seed"].to_string();
    let one = desk.run(&[&arguments[..], &["--seed", &seed]].concat());
    assert_eq!(timeless(many.json()), timeless(one.json()));
    assert_eq!((many.status, one.status), (status, status), "{}", many.stderr);
    let rest = many.stderr.strip_prefix(&one.stderr);
    assert!(rest.is_some_and(|rest| !rest.contains("error:")), "{}", many.stderr);
    many
}

fn files(desk: &Desk, folder: &str) -> Vec<String> {
    let files = desk.path(folder).read_dir().into_iter().flatten().flatten();
    let mut names: Vec<_> = files.map(|file| file.file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

#[test]
fn every_kind_of_query_has_the_answer_of_one_process() {
    let desk = desk();
    desk.write(
        "all.q",
        "Pr[<=1](<> P.Down)
        Pr[<=1; 300000](<> P.Down)
        Pr[<=1](<> P.Down) >= 0.2
        Pr[<=2](<> P.Down) >= Pr[<=1](<> P.Down)
        E<> P.Down
        E[<=1; 5000](max: used)
        simulate [<=3; 20] { used, P.Down }",
    );
    let ran = assert_same(&desk, &words("check m.xta all.q"), 0);
    assert!(ran.stdout.contains("\"runs\":300000"), "{}", ran.stdout);
}

#[test]
fn importance_sampling_on_two_ranks_has_the_answers_of_one() {
    let desk = desk();
    desk.write("rare.q", "Pr[<=1](<> P.Down)\nE[<=1](at: P.Down)");
    let line = words(
        "check m.xta rare.q --set RATE=1e-5 --method simulate --relative-error 0.2 --seed 1 --json",
    );
    let (two, one) = (run(&desk, &["."; 2], &line), desk.run(&line));
    assert_eq!((two.status, timeless(two.json())), (0, timeless(one.json())));
    for result in two.json()["results"].as_array().unwrap() {
        assert_eq!(result["method"], "importance_sampling");
    }
}

#[test]
fn a_time_limit_ends_one_query_on_all_ranks_and_the_next_still_runs() {
    let desk = desk();
    desk.write("m.q", format!("Pr[<=1; 1000000000000](<> P.Down)\n{FAILS}"));
    let ran = run(&desk, &["."; 3], &words("check m.xta m.q --seed 1 --json --timeout 2"));
    let results = &timeless(ran.json())["results"];
    assert_eq!((ran.status, &results[0]["partial"]), (1, &true.into()), "{}", ran.stderr);
    assert!(results[0]["note"].as_str().unwrap().contains("time limit of 2 s"), "{results}");
    let alone = |flags: &[&str]| {
        let line = [&["check", "m.xta", "-q", FAILS, "--seed", "1", "--json"], flags].concat();
        timeless(desk.run(&line).json())["results"][0].take()
    };
    assert_eq!(results[0]["cdf"], alone(&["--runs", &results[0]["runs"].to_string()])["cdf"]);
    assert_eq!(results[1], alone(&[]));
}

#[test]
fn splitting_has_the_answer_of_one_process() {
    let line = "check m.xta -q Pr[<=1](<>used==9) --set SPARES=9 --set ROOM=9 --set RATE=1 --relative-error 0.5 --importance used";
    let ran = assert_same(&desk(), &words(line), 0);
    assert_eq!(ran.json()["results"][0]["method"], "splitting");
}

#[test]
fn an_error_in_a_run_is_that_of_one_process() {
    let line = ["check", "m.xta", "-q", FAILS, "-q", "Pr[<=1](<> used == 1)"];
    let ran = assert_same(
        &desk(),
        &[&line[..], &words("--set SPARES=9 --set ROOM=4 --runs 50000")].concat(),
        1,
    );
    assert_eq!(ran.stderr.matches("replay it").count(), 1, "{}", ran.stderr);
}

#[test]
fn sweeps_of_few_and_of_many_points_have_the_answers_of_one_process() {
    let desk = desk();
    assert_same(&desk, &["sweep", "m.xta", "-q", FAILS, "--vary", "RATE=1,2,3", "--maximize"], 0);
    // A third of the points fail.
    let many = words("--vary RATE=1:10:1 --vary SPARES=0,1,9 --set ROOM=4 --runs 500");
    assert_same(&desk, &[&["sweep", "m.xta", "-q", FAILS], &many[..]].concat(), 1);
    // The interval of a single run is infinite.
    let single = words("--vary RATE=1:30:1 --runs 1");
    assert_same(&desk, &[&["sweep", "m.xta", "-q", "E[<=1](max: used)"], &single[..]].concat(), 0);
}

#[test]
fn races_and_sensitivities_have_the_answers_of_one_process() {
    let (desk, required) = (desk(), format!("{FAILS} < 0.7"));
    let race = ["sweep", "m.xta", "-q", FAILS, "--maximize", "--require", &required, "--vary"];
    assert_same(&desk, &[&race[..], &["RATE=0.5,0.55,9"]].concat(), 0);
    assert_same(&desk, &[&race[..], &["RATE=0.02:0.6:0.02"]].concat(), 0);
    assert_same(&desk, &["sensitivity", "m.xta", "-q", FAILS, "--of", "RATE"], 0);
}

#[test]
fn a_study_is_written_by_rank_0_alone() {
    let desk = desk();
    let study = format!(
        "title = 'T'\n[[check]]\nname = 'a'\nmodel = 'm.xta'\nquery = '{FAILS}'\n\
        [[sweep]]\nname = 'b'\nmodel = 'm.xta'\nquery = '{FAILS}'\nvary = ['RATE=1:30:1']\n"
    );
    std::fs::create_dir(desk.path("far")).unwrap();
    desk.write("s.toml", &study).write("far/s.toml", &study).write("far/m.xta", UNIT);
    let many = run(&desk, &[".", "far", "far"], &words("study s.toml --seed 5 --json --out many"));
    let one = desk.run(&words("study s.toml --seed 5 --json --out one"));
    assert_eq!((many.status, timeless(many.json())), (0, timeless(one.json())));
    assert_eq!(files(&desk, "far"), ["m.xta", "s.toml"]);
    assert_eq!(files(&desk, "many"), files(&desk, "one"));
    assert!(files(&desk, "many").contains(&"report.html".to_owned()));
}

#[test]
fn bad_input_on_any_rank_ends_the_job_with_one_message() {
    let desk = desk();
    let refuses = |folders: &[&str], extra: &str, message: &str| {
        let ran =
            run(&desk, folders, &[&["check", "m.xta", "-q", FAILS], &words(extra)[..]].concat());
        assert_eq!((ran.status, ran.stdout.as_str()), (2, ""), "{}", ran.stderr);
        assert_eq!(ran.stderr.matches("error:").count(), 1, "{}", ran.stderr);
        assert!(ran.stderr.contains(message), "{}", ran.stderr);
    };
    refuses(&[".", "."], "--nonsense", "--nonsense");
    refuses(&[".", "."], "--out m.xta/o", "cannot write into");
    refuses(&[".", "far"], "", "on rank 1");
    desk.write("far/m.xta", UNIT.replace("1.0", "2.0"));
    refuses(&[".", "far"], "", "rank 1 has another model");
}

#[test]
fn an_interrupt_of_any_rank_gives_what_is_known_so_far() {
    let desk = desk();
    let endless = "Pr[<=1; 1000000000000](<> P.Down)";
    let line =
        ["check", "m.xta", "-q", FAILS, "-q", endless, "-q", FAILS, "--seed", "1", "--out", "o"];
    let mut job = mpirun(&desk, &["."; 3], &line).spawn().unwrap();
    let mut lines = BufReader::new(job.stdout.as_mut().unwrap()).lines();
    assert!(lines.any(|line| line.unwrap().contains(FAILS)));
    std::thread::sleep(Duration::from_secs(1));
    signal(&desk, 2, "INT");
    assert_eq!(Ran::from(job.wait_with_output().unwrap()).status, 1);
    let json: Value = serde_json::from_str(&desk.read("o/results.json")).unwrap();
    let results = &json["results"];
    assert_eq!(results[1]["partial"], true, "{json}");
    assert!(results[2].to_string().contains("interrupted"), "{json}");
    let runs = results[1]["runs"].to_string();
    let one = desk.run(&["check", "m.xta", "-q", FAILS, "--seed", "1", "--runs", &runs, "--json"]);
    assert_eq!(
        results[1]["estimate"].as_f64(),
        Some(one.json()["results"][0]["estimate"].as_f64().unwrap())
    );
}

fn wait_until_kept(desk: &Desk, job: &mut Child, answers: usize) {
    let started = Instant::now();
    let is_answer = |name: &&String| name.ends_with(".json") && *name != "seed.json";
    while files(desk, "o/.unfinished").iter().filter(is_answer).count() < answers {
        assert!(job.try_wait().unwrap().is_none() && started.elapsed().as_secs() < 120);
        std::thread::sleep(Duration::from_millis(20));
    }
}

#[test]
fn a_lost_rank_fails_the_job_and_the_sweep_resumes() {
    // Few points share their runs, and many are dealt whole.
    for (points, victim) in [(2, 1), (30, 2), (30, 0)] {
        let desk = desk();
        let sweep = |vary| ["sweep", "m.xta", "-q", "E[<=1](max: RATE * P.Down)", "--vary", vary];
        desk.write("m.xta", UNIT.replace("; RATE", "; 1"));
        // The last point needs more runs than it will ever get.
        let (endless, finite) =
            (format!("RATE=1:{points}:1,1e9"), format!("RATE=1:{}:1", points + 1));
        let flags = words("--epsilon 0.5 --out o");
        let mut job =
            mpirun(&desk, &["."; 3], &[&sweep(&endless)[..], &flags].concat()).spawn().unwrap();
        wait_until_kept(&desk, &mut job, points);
        signal(&desk, victim, "KILL");
        let lost = Ran::from(job.wait_with_output().unwrap());
        assert_eq!(lost.status, 128 + 9, "{}", lost.stderr);
        assert_eq!(files(&desk, "o"), [".unfinished"]);
        for name in files(&desk, "o/.unfinished") {
            serde_json::from_str::<Value>(&desk.read(&format!("o/.unfinished/{name}"))).unwrap();
        }

        let resumed = run(&desk, &["."; 2], &[&sweep(&finite)[..], &flags].concat());
        assert!(
            resumed.stdout.contains(&format!("Resumed: {points} answers")),
            "{}",
            resumed.stdout
        );
        assert_eq!(resumed.status, 0);
        let json: Value = serde_json::from_str(&desk.read("o/results.json")).unwrap();
        let again = ["--epsilon", "0.5", "--json", "--seed", &json["seed"].to_string()];
        let one = desk.run(&[&sweep(&finite)[..], &again].concat());
        assert_eq!(timeless(json.clone()), timeless(one.json()));
    }
}
