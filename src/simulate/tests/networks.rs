//! Random networks that use every part of the definition of a step.

use rand::SeedableRng;
use rand::seq::IndexedRandom;

use crate::network::Rng;

/// `mix` folds its argument into `history`, so any two updates give another result in the other order.
const DECLARATIONS: &str = "
    int[0,3] n; int[0,2] m; bool row[2]; int[0,1008] history;
    broadcast chan all, some[2]; chan one, pair[2]; urgent broadcast chan hurry; urgent chan rush;
    void mix(int k) { history = (7 * history + k) % 1009; }";

const GUARDS: &[&str] = &[
    "true",
    "true",
    "true",
    "n < 2",
    "n >= 2",
    "n != 1",
    "m == 0",
    "history % 2 == 0",
    "x >= 1",
    "x < 2 && m < 2",
    "x <= 1 || x > 2",
    "w >= 0.3",
    "x - w < 1",
];
const SELECT_GUARDS: &[&str] = &["true", "n > i", "row[i] == 0", "x >= i", "m != i"];
const OUTPUTS: &[&str] = &["", "all!", "all!", "some[i]!", "some[n % 2]!", "one!", "pair[i]!"];
const INPUTS: &[&str] =
    &["all?", "all?", "some[i]?", "some[m % 2]?", "one?", "pair[i]?", "pair[0]?"];
const UPDATES: &[&str] =
    &["0", "n = (n + 1) % 4", "m = (m + i + 1) % 3", "n = m", "x = 0", "w = 0", "row[i] = !row[i]"];

/// Processes for which the kernel has special code: a rate so low that it is thinned, ticks that
/// tie with each other, enough instances of one template for their code to be merged, and a
/// committed location that only an uncommitted sender can release.
const SPECIAL_TEMPLATES: &str = "
    process Slow() { state A { ; 0.1 }; init A;
      trans A -> A { guard m == 0; assign m = 1, mix(1); }, A -> A { guard n > 1; sync all!; }; }
    process Tick(const int[1,2] id) { clock t; state A { t <= 0.7 }; init A;
      trans A -> A { guard t == 0.7 && n >= id; assign t = 0, n--; },
            A -> A { guard t >= 0.7 && n < id; assign t = 0, mix(id); }; }
    process Crowd(const int[1,6] id) { clock t; state A { ; 0.05 * id }, B { t <= id }; init A;
      trans A -> B { select i : int[0,1]; guard n != i; sync some[i]!; assign t = 0, mix(id); },
            A -> A { sync pair[id % 2]?; assign mix(id); },
            B -> A { guard 2 * t >= id; assign m = id % 3; }; }
    chan reply;
    process Client() { state A { ; 0.5 }, Wait; commit Wait; init A;
      trans A -> Wait { assign mix(5); }, Wait -> A { sync reply?; assign mix(6); }; }
    process Server() { state A { ; 1 }; init A; trans A -> A { sync reply!; assign mix(8); }; }";

/// The text of a network. The seed also decides its priorities, its special processes and whether
/// it has an `after_update`, so that a few consecutive seeds cover their combinations.
pub fn random_network(seed: u64) -> String {
    let mut generator = Generator { rng: Rng::seed_from_u64(seed), updates: 0 };
    let (channel_priorities, processes) = match seed % 8 {
        3 => ("chan priority one < default < some[0], rush;", "P, Q, R"),
        5 => ("", "Q < P, R"),
        7 => ("chan priority default < all, pair[1];", "R, P < Q"),
        2 | 6 => ("", "R, P, Q"),
        _ => ("", "P, Q, R"),
    };
    let after_update = if seed % 5 < 2 { "after_update { mix(n), m = (m + 1) % 3 }" } else { "" };
    let special = ["Client, Server, ", "Slow, Tick, ", "Crowd, "][seed as usize % 3];
    let templates = ["P", "Q", "R"].map(|name| generator.template(name)).concat();
    format!(
        "{DECLARATIONS} {channel_priorities} {after_update} {templates} {SPECIAL_TEMPLATES}
        system {special}{processes};"
    )
}

struct Generator {
    rng: Rng,
    /// How many updates have been written. Each mixes its own number into `history`.
    updates: u32,
}

impl Generator {
    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices.choose(&mut self.rng).unwrap()
    }

    /// Each location that must be left has an edge that can always be taken in time, so that only
    /// priorities can cause a time-lock.
    fn template(&mut self, name: &str) -> String {
        let free = self.pick(&["; 1", "w' == 0 ; 1 + n", "; 0.5 + m"]);
        let bounded = self.pick(&["x <= 3", "x < 4 && w' == 1 + m", "x <= 2"]);
        let third = self.pick(&["{ ; 2 }", "; commit C", "; commit C", "; urgent C"]);
        let mut edges = Vec::new();
        for source in ["A", "B", "C"] {
            let inputs = self.pick(&["all?", "some[i]?", "one?", "pair[i]?"]);
            for syncs in [OUTPUTS, OUTPUTS, INPUTS, &[inputs], &[inputs]] {
                edges.push(self.edge(source, syncs));
            }
        }
        let urgent = self.pick(&["hurry!", "rush!"]);
        format!(
            "process {name}() {{ clock x, w;
               state A {{ {free} }}, B {{ {bounded} }}, C {third}; branchpoint toss; init A;
               trans {},
                 A -> A {{ guard n == 3; sync {urgent}; assign n = 0, mix(2); }},
                 A -> C {{ sync hurry?; assign mix(3); }}, B -> B {{ sync rush?; assign mix(4); }},
                 B -> A {{ guard x >= 2; }}, C -> A {{ }},
                 toss -> A {{ select j : int[0,1], k : int[1,2]; assign mix(j + 2 * k); probability j + n; }},
                 toss -> C {{ assign m = 0, mix(7); }}; }}\n",
            edges.join(",\n")
        )
    }

    /// An edge without a `select` has 1 in place of `i`.
    fn edge(&mut self, source: &str, syncs: &[&'static str]) -> String {
        let target = self.pick(&["A", "A", "B", "B", "C", "toss"]);
        let target = if (source, target) == ("C", "C") { "A" } else { target };
        let select = self.pick(&["", "select i : int[0,1];"]);
        let guards = if select.is_empty() { GUARDS } else { SELECT_GUARDS };
        let (guard, sync, update) = (self.pick(guards), self.pick(syncs), self.pick(UPDATES));
        let sync = if sync.is_empty() { String::new() } else { format!("sync {sync};") };
        let reset = if target == "B" { ", x = 0" } else { "" };
        self.updates += 1;
        let labels =
            format!("guard {guard}; {sync} assign {update}{reset}, mix({} + i);", 2 * self.updates);
        let labels = if select.is_empty() {
            labels.replace("[i]", "[1]").replace("+ i", "+ 1")
        } else {
            labels
        };
        format!("{source} -> {target} {{ {select} {labels} }}")
    }
}
