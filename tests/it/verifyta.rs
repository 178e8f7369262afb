//! `hysmc verifyta`, read as the scripts that call UPPAAL read it.

use crate::support::{Desk, Ran, SIGMAS};

const LAMP: &str = "broadcast chan press; int n; clock t;
    process Lamp() { clock x; state Off, On; init Off;
        trans Off -> On { guard x > 1; sync press?; assign x = 0, n++; }; }
    process User() { state Idle { t <= 2 }, Gone; init Idle;
        trans Idle -> Gone { guard t >= 2; sync press!; }; }
    system Lamp, User;";

/// It leaves `A` after a time that is uniform from 0 to 4.
const UNIFORM: &str =
    "process P() { clock x; state A { x <= 4 }, B; init A; trans A -> B { }; } system P;";

const SAVED: &str = r#"<nta><declaration>int[0,1] n;</declaration><template><name>P</name>
    <location id="a"><name>A</name><label kind="exponentialrate">1</label></location><init ref="a"/>
    <transition><source ref="a"/><target ref="a"/><label kind="assignment">n++</label></transition>
    </template><system>system P;</system><queries><option key="--alpha" value="0.1"/>
    <query><formula></formula></query>
    <query><formula>strategy s = control: A[] P.A</formula></query>
    <query><formula>A[] n &lt; 5</formula></query>
    <query><formula>Pr[&lt;=0; 10](&lt;&gt; n == 1)</formula></query></queries></nta>"#;

fn run(desk: &Desk, line: &str) -> Ran {
    desk.run(&line.split(' ').collect::<Vec<_>>())
}

/// What follows `Verifying formula`, for a query that must succeed in silence.
fn reply(model: &str, query: &str, flags: &str) -> String {
    let line = format!("verifyta m.xta m.q -qs --seed=1 {flags}");
    let ran = run(Desk::new().write("m.xta", model).write("m.q", query), line.trim());
    assert_eq!((ran.status, ran.stderr.as_str()), (0, ""));
    ran.stdout.strip_prefix("\nVerifying formula 1 at m.q:1\n").unwrap().to_owned()
}

#[test]
fn options_come_first_and_each_formula_has_its_line() {
    let desk = Desk::new();
    desk.write("m.xta", LAMP).write("m.q", "// safety\nA[] Lamp.Off\n\nE<> n == 1\n");
    let ran = run(&desk, "verifyta -r 7 -S 2 -C -T -W -D 0.1 --good-runs 5 -b -d m.xta m.q");
    assert_eq!((ran.status, ran.stderr.as_str()), (0, ""));
    let (options, rest) = ran.stdout.split_once("\n\n").unwrap();
    assert!(options.starts_with("Options for the verification:\n  Generating no trace\n"));
    assert!(options.contains("\n  Seed is 7\n") && options.contains("depth first"), "{options}");
    let second = "\nVerifying formula 2 at m.q:4\n -- Formula is satisfied.\n";
    assert_eq!(
        rest,
        format!("Verifying formula 1 at m.q:2\n -- Formula is NOT satisfied.\n{second}")
    );
    assert_eq!(run(&desk, "verifyta -q m.xta m.q --query-index 1").stdout, second);
}

#[test]
fn estimates_have_an_interval_and_a_histogram() {
    let cases = [
        (
            "Pr[<=5; 10](<> Lamp.On)",
            "(10/10 runs) Pr(<> ...) in [0.691503,1] (95% CI)\nValues in [2,2] mean=2 steps=1: 10",
        ),
        ("Pr[<=1; 10](<> Lamp.On)", "(0/10 runs) Pr(<> ...) in [0,0.308497] (95% CI)"),
        ("E[<=5; 20](max: 7 * n)", "(20 runs) E(max) = ≈ 7\nValues in [7,7] mean=7 steps=1: 20"),
        ("simulate [<=10; 1] { n }", "n:\n[0]: (0,0) (2,0) (2,1) (10,1)"),
        ("sup: n, Lamp.x", "sup: 1, ∞:\nn <= 1\nLamp.x < ∞"),
    ];
    for (query, lines) in cases {
        assert_eq!(reply(LAMP, query, ""), format!(" -- Formula is satisfied.\n{lines}\n"));
    }
}

#[test]
fn the_bars_count_the_satisfying_runs() {
    for flags in ["-w 0.5", "--histogram-bar-count 4"] {
        let text = reply(UNIFORM, "Pr[<=2; 8000](<> P.B)", flags);
        let bars = text.rsplit(':').next().unwrap().split_whitespace();
        let bars: Vec<u32> = bars.map(|count| count.parse().unwrap()).collect();
        assert!(bars.len() == 4 && bars.iter().all(|count| count.abs_diff(1000) < 135), "{text}");
        assert!(text.contains(&format!("({}/8000 runs)", bars.iter().sum::<u32>())), "{text}");
    }
}

#[test]
fn tests_name_the_hypothesis_they_accept() {
    let cases = [
        ("Pr[<=2](<> P.B) >= 0.2", "-P 0.02", "is", "H0: Pr(<> ...) >= 0.22"),
        ("Pr[<=2](<> P.B) >= 0.8", "-p 0.1", "is NOT", "H1: Pr(<> ...) <= 0.7"),
        ("Pr[<=3](<> P.B) >= Pr[<=1](<> P.B)", "-j 1.2", "is", "Pr(..)/Pr(..) >= 1.2"),
    ];
    for (query, flags, verdict, hypothesis) in cases {
        let text = reply(UNIFORM, query, flags);
        assert!(text.starts_with(&format!(" -- Formula {verdict} satisfied.\n(")), "{text}");
        assert!(text.ends_with(&format!(" runs) {hypothesis}\nwith confidence 0.95.\n")), "{text}");
    }
}

#[test]
fn a_trace_shows_whole_states_and_the_labels_of_its_edges() {
    let expected = " -- Formula is satisfied.\n -- Showing witness trace:
State:\n( Lamp.Off User.Idle )\nn=0 t=0 Lamp.x=0\n
Delay: 2\n
State:\n( Lamp.Off User.Idle )\nn=0 t=2 Lamp.x=2\n
Transition:
  User.Idle->User.Gone { t >= 2, press!, 1 }
  Lamp.Off->Lamp.On { x > 1, press?, x := 0, n++ }\n
State:\n( Lamp.On User.Gone )\nn=1 t=2 Lamp.x=0\n";
    assert_eq!(reply(LAMP, "E<> Lamp.On", "-t0 -t 1"), expected);
}

#[test]
fn a_prefix_sends_traces_to_files_and_statistics_follow() {
    let desk = Desk::new();
    let ran = run(
        desk.write("m.xta", LAMP).write("m.q", "A[] n == 0"),
        "verifyta m.xta m.q -t2 -f out -u",
    );
    assert!(ran.stdout.contains(" -- Writing counter example to out-1\n -- States stored : "));
    assert!(ran.stdout.ends_with(" ms\n"), "{}", ran.stdout);
    assert!(desk.read("out-1").contains("( Lamp.On User.Gone )"));
}

#[test]
fn saved_queries_run_on_after_one_fails_and_a_flag_beats_a_saved_option() {
    let desk = Desk::new();
    let ran = run(desk.write("m.xml", SAVED), "verifyta m.xml");
    assert_eq!(ran.status, 1);
    let errors: Vec<_> = ran.stderr.lines().collect();
    assert_eq!(errors.len(), 2, "{}", ran.stderr);
    assert!(errors[0].starts_with("m.xml:/nta/queries/query[2]/formula:1: [error] "));
    assert!(errors[1].starts_with("m.xml:/nta/template[1]/transition[1]/label[1]:1: [error] "));
    assert!(
        ran.stdout.contains("Verifying formula 3 at /nta/queries/query[4]/formula\n -- Formula is")
    );
    assert!(ran.stdout.ends_with("(90% CI)\n"), "{}", ran.stdout);
    assert!(run(&desk, "verifyta m.xml -a 0.01").stdout.ends_with("(99% CI)\n"));
}

#[test]
fn bad_input_names_its_cause() {
    let desk = Desk::new();
    desk.write("m.xta", LAMP).write("m.q", "E<> true").write("bad.xta", "\nsystem Nobody;");
    let cases = [
        ("m.xta m.q --frobnicate", "'--frobnicate'"),
        ("m.xta m.q -t 3", "--diagnostic"),
        ("m.xta m.q -a -1", "[error] `alpha` must be"),
        ("m.xta m.q --query-index 1", "the number of queries is 1"),
        ("bad.xta m.q", "bad.xta:2: [error] "),
    ];
    for (line, cause) in cases {
        let ran = run(&desk, &format!("verifyta {line}"));
        assert_eq!((ran.status, ran.stdout.as_str()), (2, ""));
        assert!(ran.stderr.contains(cause), "{}", ran.stderr);
    }
}

#[cfg(unix)]
#[test]
fn a_link_named_verifyta_needs_no_subcommand() {
    let desk = Desk::new();
    std::os::unix::fs::symlink(env!("CARGO_BIN_EXE_hysmc"), desk.path("verifyta")).unwrap();
    let version = desk.shell("./verifyta -v").stdout;
    assert!(version.starts_with("hysmc ") && version.contains(" UPPAAL 5.0.0 "), "{version}");
    let compiled = desk.write("m.xta", LAMP).shell("UPPAAL_COMPILE_ONLY=1 ./verifyta m.xta");
    for lines in [
        "2:clock:2:t\n3:clock:3:Lamp.x\n4:var:-32768:32767:0:0:n\n5:location::Off",
        "edges\n0:5:6:4:5:6\n",
        "5:::press?\n",
    ] {
        assert!(compiled.stdout.contains(lines), "{}", compiled.stdout);
    }
}

#[test]
fn a_trace_has_zones_in_uppaals_files_and_on_stderr() {
    let desk = Desk::new();
    let model = "clock x; int n = 4; process P() { state A { x < 3 }, B; urgent B; init A;
        trans A -> B { select i : int[6,7]; guard x > 2 && i > 6; assign n = i; }; } system P;";
    desk.write("m.xta", model).write("m.q", "E<> P.B");
    let shown = run(&desk, "verifyta m.xta m.q -t0 -y -A -Z");
    assert!(shown.stdout.ends_with(" -- Showing witness trace:\n"), "{}", shown.stdout);
    let step = "Transitions:\n  P.A->P.B { x > 2 && i > 6, tau, n := i } [i := 7]";
    assert_eq!(
        shown.stderr,
        format!("State:\n( P.A )\nx>=0, x<3, n=4\n\n{step}\n\nState:\n( P.B )\nx>2, x<3, n=7\n")
    );
    run(&desk, "verifyta m.xta m.q -t0 -f m_xtr -X trace");
    let zone =
        |low: i32| format!("0 1 {low}\n.\n0 2 {low}\n.\n1 0 7\n.\n1 2 0\n.\n2 0 7\n.\n2 1 0\n.\n.");
    assert_eq!(
        desk.read("m_xtr-1"),
        format!("0 \n.\n{}\n4 \n.\n1 \n.\n{}\n7 \n.\n0 0 7 ; .\n.\n", zone(0), zone(-3))
    );
    let xml = desk.read("trace1.xml");
    assert!(roxmltree::Document::parse(&xml).is_ok());
    for part in [
        r#"clock1="sys.t(0)" clock2="sys.x" bound="-2" comp="&lt;""#,
        r#"to="State2" edges="P.Edge1""#,
    ] {
        assert!(xml.contains(part), "{xml}");
    }
}

#[test]
fn a_histogram_has_a_quarter_of_the_root_of_its_values_as_bars() {
    let text = reply(UNIFORM, "Pr[<=4; 1600](<> P.B)", "");
    assert_eq!(text.rsplit(':').next().unwrap().split_whitespace().count(), 10);
}

/// The lines are those of release 0.1.0, whose runs on this model are the same.
#[test]
fn a_mean_of_uppaals_has_students_interval_and_stops_as_soon_as_that_is_narrow_enough() {
    let cases = [
        ("E[<=2; 50](max: P.B)", "(50 runs) E(max) = 0.56 ± 0.142504 (95% CI)"),
        ("E[<=2](max: P.B)", "(2400 runs) E(max) = 0.476667 ± 0.0199963 (95% CI)"),
        ("E[<=2](max: P.x + P.B)", "(2400 runs) E(max) = 2.47667 ± 0.0199963 (95% CI)"),
    ];
    for (query, line) in cases {
        assert_eq!(reply(UNIFORM, query, "-E 0.02").lines().nth(1), Some(line));
    }
}

#[test]
fn a_rare_mean_of_ours_has_no_histogram_of_the_plain_runs() {
    let rare =
        "process P() { state Up { ; 1e-9 }, Down; init Up; trans Up -> Down { }; } system P;";
    let text = reply(rare, "E[<=1](share: P.Down)", "");
    let words: Vec<_> = text.lines().last().unwrap().split(' ').collect();
    let [estimate, margin] = [4, 6].map(|position| words[position].parse::<f64>().unwrap());
    assert!(words[2] == "E(share)" && margin < 0.1 * estimate, "{text}");
    assert!((estimate - 0.5e-9).abs() <= SIGMAS / 1.96 * margin, "{text}");
}
