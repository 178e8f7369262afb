//! The stochastic semantics, rule by rule, against closed forms and on every engine.

use crate::support::{assert_probability, assert_probability_from, model, open};

fn file(name: &str) -> hysmc::Model {
    open(&format!("tests/semantics/{name}.xta"))
}

/// The chance that an exponential delay ends within this much of its hazard.
fn within(hazard: f64) -> f64 {
    -(-hazard).exp_m1()
}

/// One process `P` with a clock `x`, which starts in `A`.
fn single(locations: &str, edges: &str) -> hysmc::Model {
    model(&format!(
        "urgent broadcast chan now; process P() {{ clock x; state {locations}; init A; trans {edges}; }} system P;"
    ))
}

#[test]
fn the_shortest_delay_wins() {
    assert_probability(&file("race"), "Pr[<=2](<> O.Good)", 0.75);
    assert_probability(&file("race"), "Pr[<=2]([] !O.Bad)", 0.75);
}

#[test]
fn a_process_draws_one_delay_and_then_picks_an_edge() {
    assert_probability(&file("one-delay"), "Pr[<=5](<> P.Late)", 0.25);
}

#[test]
fn the_property_is_watched_during_delays() {
    assert_probability(&file("one-delay"), "Pr[<=5](<> P.Wait && P.x == 2)", 0.75);
    assert_probability(&file("one-delay"), "Pr[<=5]([] P.Wait imply (P.x < 2 || P.x > 2))", 0.25);
    assert_probability(
        &file("shifted-rate"),
        "Pr[<=9](<> P.Wait && cost - t >= 4)",
        1.0 - within(1.0),
    );
}

#[test]
fn an_exponential_delay_counts_only_inside_the_window() {
    assert_probability(&file("shifted-rate"), "Pr[<=4](<> P.Done)", within(1.0));
    let gapped = single("A { ; 0.5 }, B", "A -> B { guard x <= 1 || x >= 3 && x <= 4; }");
    assert_probability(&gapped, "Pr[<=9](<> P.B)", within(1.0));
    assert_probability(&gapped, "Pr[<=3](<> P.B)", within(0.5));
}

#[test]
fn a_uniform_delay_skips_gaps_and_counts_overlaps_once() {
    let edges = "A -> B { guard x <= 1; }, A -> C { guard x >= 3; }, A -> C { guard x >= 4; }";
    assert_probability(&single("A { x <= 6 }, B, C", edges), "Pr[<=6](<> P.B)", 0.25);
    let instants =
        single("A { x <= 2 }, B, C", "A -> B { guard x == 1; }, A -> C { guard x == 2; }");
    assert_probability(&instants, "Pr[<=2](<> P.B)", 0.5);
}

#[test]
fn a_choice_of_instants_is_made_again_after_a_transition_at_one_of_them() {
    let text = "clock x;
        process P() { state A { x <= 2 }, B, C; init A; trans A -> B { guard x == 1; }, A -> C { guard x == 2; }; }
        process Q() { state A { x <= 1 }, B; init A; trans A -> B { guard x == 1; }; }
        system P, Q;";
    // P goes before Q with 1/2 * 1/2; otherwise it draws again and picks 1 with 1/2.
    assert_probability(&model(text), "Pr[<=2](<> P.B)", 0.25 + 0.75 * 0.5);
}

#[test]
fn a_rate_follows_its_variables_and_zero_is_never() {
    assert_probability(&file("deaths"), "Pr[<=1](<> alive == 0)", within(1.0).powi(3));
}

#[test]
fn branches_go_by_weight_and_selections_count_as_edges() {
    assert_probability(&file("weights"), "Pr[<=1](<> P.Rare)", 0.25);
    assert_probability(&file("weights"), "Pr[<=1](<> n == 3)", 0.25);
    let mixed =
        single("A, B, C; urgent A", "A -> B { select i : int[0,1], j : int[1,3]; }, A -> C { }");
    assert_probability(&mixed, "Pr[<=1](<> P.C)", 1.0 / 7.0);
    let weighted = "int n; process P() { state A, B; branchpoint b; urgent A; init A;
        trans A -> b { assign n = 2; }, b -> B { select i : int[0,3]; assign n = i; probability i * n; }; } system P;";
    assert_probability(&model(weighted), "Pr[<=1](<> P.B && n == 3)", 0.5);
}

#[test]
fn a_drawn_delay_is_met_exactly() {
    assert_probability(&file("weibull"), "Pr[<=8](<> P.Down)", within(0.8f64.powi(3)));
}

#[test]
fn updates_run_sender_first_then_in_system_order() {
    assert_probability(&file("order"), "Pr[<=1](<> n == 132)", 1.0);
}

#[test]
fn guards_are_read_before_any_update() {
    let text = "broadcast chan go; int n;
        process S() { state A, B; commit A; init A; trans A -> B { sync go!; assign n = 1; }; }
        process R() { state A, Old, New; init A; trans A -> Old { guard n == 0; sync go?; }, A -> New { guard n == 1; sync go?; }; }
        system S, R;";
    assert_probability(&model(text), "Pr[<=1](<> R.Old)", 1.0);
}

#[test]
fn a_handshake_waits_for_one_receiver() {
    assert_probability(&file("handshake"), "Pr[<=2](<> R.Done)", within(1.0));
    let text = "chan c[3]; clock t;
        process S() { state A { ; 1 }, B; init A; trans A -> B { select i : int[0,2]; sync c[i]!; }; }
        process R(const int[1,2] id) { state A, B; init A; trans A -> B { guard t >= id; sync c[id]?; }; }
        system S, R;";
    assert_probability(&model(text), "Pr[<=50](<> R(2).B)", 0.5 * (1.0 - within(1.0)));
    assert_probability(&model(text), "Pr[<=50](<> R(1).B && R(2).B)", 0.0);
}

#[test]
fn a_broadcast_receiver_picks_among_its_edges_and_a_sender_does_not_hear_itself() {
    let text = "broadcast chan go;
        process S() { state A { ; 1 }, B, Echo; init A; trans A -> B { sync go!; }, A -> Echo { sync go?; }; }
        process R() { clock x; state A, B, C; init A; trans A -> B { sync go?; }, A -> C { guard x > 1; sync go?; }; }
        system S, R;";
    assert_probability(&model(text), "Pr[<=50](<> R.C)", 0.5 * (1.0 - within(1.0)));
    assert_probability(&model(text), "Pr[<=50](<> S.Echo)", 0.0);
}

#[test]
fn an_urgent_edge_fires_at_its_first_instant_without_a_rate() {
    let urgent = single("A, B", "A -> B { guard x >= 2; sync now!; }");
    assert_probability(&urgent, "Pr[<=2](<> P.B)", 1.0);
    assert_probability(&urgent, "Pr[<=1.999999](<> P.B)", 0.0);
    let raced =
        single("A { ; 0.5 }, B, C", "A -> B { guard x > 2; sync now!; }, A -> C { guard x < 2; }");
    assert_probability(&raced, "Pr[<=3](<> P.B)", 1.0 - within(1.0));
}

#[test]
fn ties_are_broken_uniformly() {
    let tied = |kind: &str| {
        model(&format!("int first = -1; clock t;
        process P(const int[0,2] id) {{ state {kind}; init A; trans A -> B {{ guard t == 0.3; assign first = first < 0 ? id : first; }}; }}
        system P;").replace("t == 0.3", if kind.contains("commit") { "true" } else { "t == 0.1 * id + (0.3 - 0.1 * id)" }))
    };
    assert_probability(&tied("A { t <= 0.3 }, B"), "Pr[<=1](<> first == 2)", 1.0 / 3.0);
    assert_probability(&tied("A, B; commit A"), "Pr[<=1](<> first == 2)", 1.0 / 3.0);
}

#[test]
fn only_transitions_of_committed_processes_fire() {
    let text = "chan c; int n;
        process U() { state A, B; urgent A; init A; trans A -> B { assign n = n * 10 + 1; }; }
        process C() { state A, B, Done; commit A, B; init A; trans A -> B { assign n = 2; }, B -> Done { sync c?; assign n = n * 10 + 3; }; }
        process Idle() { state A, B; init A; trans A -> B { sync c?; }; }
        process S() { state A { ; 1 }, B; init A; trans A -> B { sync c!; }; }
        system U, C, Idle, S;";
    assert_probability(&model(text), "Pr[<=0](<> n == 231)", 1.0);
    assert_probability(&model(text), "Pr[<=0](<> C.B)", 1.0);
}

#[test]
fn rounding_neither_misses_an_instant_nor_locks_time() {
    // After a random start, ten steps of 0.1 must end exactly when `y` reaches 1.
    let text = "int n; clock x, y; process P() { state A { x <= 77 }, B { x <= 0.1 && y <= 1 }, C; init A;
        trans A -> B { assign x = 0, y = 0; }, B -> B { guard x == 0.1 && n < 9; assign x = 0, n++; }, B -> C { guard x >= 0.1 && y == 1; }; }
        system P;";
    assert_probability(&model(text), "Pr[<=80](<> P.C)", 1.0);
}

#[test]
fn clocks_run_at_their_derivatives() {
    // The level fills at 0.3 from a random moment, is held, and drains at 0.7.
    let text = "clock h = -1.0, t; process P() {
        state A { t <= 900 && h' == 0 }, Fill { h' == 0.3 && h <= 2 }, Hold { h' == 0 && h == 2 ; 1 }, Drain { -0.7 == h' && h >= -5 }, End { h' == 0 };
        init A;
        trans A -> Fill { assign t = 0; }, Fill -> Hold { guard h == 2 && t == 10; }, Hold -> Drain { guard h >= 2; assign t = 0; }, Drain -> End { guard 2 * h <= -10; }; }
        system P;";
    assert_probability(&model(text), "Pr[<=2000](<> P.End && h == -5 && t == 10)", 1.0);
    assert_probability(&model(text), "Pr[<=2000](<> h > 2 || h < -5)", 0.0);
}

#[test]
fn a_draw_follows_a_change_of_derivative() {
    let text = "clock work, t; int speed = 1;
        process Job() { state A { work' == speed && work <= 4 }, B; init A; trans A -> B { guard work == 4; }; }
        process Boss() { state A { t <= 2 }, B; init A; trans A -> B { assign speed = 2; }; }
        system Job, Boss;";
    // With the change at u, the job ends at 2 + u / 2.
    assert_probability(&model(text), "Pr[<=2.25](<> Job.B)", 0.25);
}

#[test]
fn a_state_that_cannot_be_left_still_counts() {
    assert_probability(&file("no-rate"), "Pr[<=5](<> P.Idle)", 1.0);
    assert_probability(&file("time-lock"), "Pr[<=1](<> P.End)", 0.0);
    assert_probability(&file("time-lock"), "Pr[<=5](<> P.x == 1)", 1.0);
}

#[test]
fn markov_chains_have_their_exact_probabilities() {
    let runs = [60_000, 500, 3000, 500];
    assert_probability_from(
        &open("benches/models/machines.xta"),
        "Pr[<=100](<> down >= 5)",
        0.331_031_1,
        runs,
    );
    assert_probability_from(
        &open("benches/models/tandem.xta"),
        "Pr[<=100](<> second >= 6)",
        0.657_077_6,
        runs,
    );
}

#[test]
fn many_processes_race_like_few() {
    let text = "int n; process P(const int[1,200] id) { state A { ; n == 0 ? id / 20100.0 : 0 }, B; init A; trans A -> B { assign n = id; }; } system P;";
    let exact = (151..=200).sum::<i32>() as f64 / 20100.0 * within(1.0);
    assert_probability_from(&model(text), "Pr[<=1](<> n > 150)", exact, [20_000, 1000, 3000, 1000]);
}

#[test]
fn many_short_ticks_keep_exact_time() {
    let text = "int32_t n; clock x; process P() { state A { x <= 0.001 }; init A; trans A -> A { guard x >= 0.001; assign x = 0, n++; }; } system P;";
    assert_probability_from(&model(text), "Pr[<=100](<> n == 100000)", 1.0, [1; 4]);
    assert_probability_from(&model(text), "Pr[<=100](<> n > 100000)", 0.0, [1; 4]);
}

#[test]
fn a_stopped_clock_is_compared_sharply_however_fast_it_once_ran() {
    let text = "clock x, t; process P() { state A { x' == 1e6 && t <= 1 }, B { x' == 0 }; init A; trans A -> B { guard t == 1; assign x = 0; }; } system P;";
    assert_probability(&model(text), "Pr[<=2e6](<> P.B && x >= 0.001)", 0.0);
}

#[test]
fn fast_exponential_delays_do_not_tie_late_in_a_run() {
    let text = "clock t; int first; process P(const int[1,2] id) { state A { ; id == 1 ? 9e6 : 1e6 }; init A;
        trans A -> A { guard t >= 1e6 && first == 0; assign first = id; }; } system P;";
    assert_probability(&model(text), "Pr[<=2e6](<> first == 1)", 0.9);
}

#[test]
fn a_deadline_whose_guard_is_false_waits_for_the_others_at_that_instant() {
    let text = "bool open; process Gate() { clock x; state A { x <= 2 }, B; init A; trans A -> B { guard x == 2; assign open = true; }; }
        process P(const int[0,1] id) { clock x; state A { x <= 2 }, B; init A; trans A -> B { guard x == 2 && open; }; } system P, Gate;";
    assert_probability(&model(text), "Pr[<=2](<> P(0).B && P(1).A)", 0.5);
    let error = model(&text.replace("open = true", "open = false"))
        .check("Pr[<=3](<> false)", &Default::default())
        .unwrap_err();
    assert!(error.headline().starts_with("time-lock at time 2"), "{error}");
}

#[test]
fn thousands_of_processes_race_as_a_few_do() {
    let text = "const int N = 5000; int alive = N;
        process P(const int[1,N] id) { state A { ; 1.0 * id / alive }, B; init A; trans A -> B { guard alive > N - 2; assign alive--; }; } system P;";
    // The rates add up to (N + 1) / 2, and the upper half of the processes has three quarters of that.
    let first = "Pr[<=0.0004](<> alive == N - 1 && exists (i : int[2501,N]) P(i).B)";
    assert_probability_from(&model(text), first, 0.75 * within(1.0), [1500, 30, 300, 30]);
}

#[test]
fn an_exponential_delay_follows_its_rate_and_its_guard_through_changes() {
    for (rate, hazards) in [("0.3", [0.3, 0.3, 0.3]), ("n < 2 ? 0.1 : 0.6", [0.1, 0.1, 0.6])] {
        let staged = model(&format!(
            "int n; process Step() {{ clock x; state A {{ x <= 1 }}; init A; trans A -> A {{ guard x == 1; assign n++, x = 0; }}; }}
             process P() {{ state A {{ ; ({rate}) }}, B; init A; trans A -> B {{ guard n != 3; }}; }} system Step, P;"
        ));
        let hazard: f64 = hazards.iter().sum();
        assert_probability(&staged, "Pr[<=4](<> P.B)", within(hazard));
        assert_probability(&staged, "Pr[<=5](<> P.B)", within(hazard + hazards[2]));
    }
}
