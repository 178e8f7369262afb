//! Small random networks without clocks, as text.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use crate::network::Rng;

/// `n` stays in 0..5 and `m` in 0..2, so that no update fails and every index is in range.
const DECLARATIONS: &str = "int[0,4] n; int[0,1] m;
    chan c, cs[2]; broadcast chan b, bs[2]; urgent chan u; urgent broadcast chan ub;";
const CHANNEL_PRIORITIES: [&str; 2] =
    ["chan priority c, bs[0] < default < b, cs[1];", "chan priority u < cs[0], ub < bs[1];"];
const AFTER_UPDATE: &str = "m = (m + n) % 2";

/// Each function undoes one feature in the text of a network, and leaves the numbers of its edges
/// and the addresses of its variables as they were.
pub mod without {
    use super::{AFTER_UPDATE, CHANNEL_PRIORITIES};

    pub fn committed_locations(text: &str) -> String {
        text.replace("commit ", "urgent ")
    }

    pub fn urgent_locations(text: &str) -> String {
        text.replace("urgent L1;", "").replace("urgent L2;", "")
    }

    pub fn urgent_channels(text: &str) -> String {
        text.replace("urgent chan", "chan").replace("urgent broadcast", "broadcast")
    }

    pub fn channel_priorities(text: &str) -> String {
        CHANNEL_PRIORITIES.iter().fold(text.to_owned(), |text, line| text.replace(line, ""))
    }

    pub fn process_priorities(text: &str) -> String {
        text.replace("< P", ", P")
    }

    pub fn after_update(text: &str) -> String {
        text.replace(AFTER_UPDATE, "m = m")
    }
}

/// Three processes, each with three locations and a branchpoint.
pub fn network(seed: u64) -> String {
    let mut generator = Generator(Rng::seed_from_u64(seed));
    let priorities = generator.one_of(&["", "", CHANNEL_PRIORITIES[0], CHANNEL_PRIORITIES[1]]);
    let after_update = generator.one_of(&["", &format!("after_update {{ {AFTER_UPDATE} }}")]);
    let processes = [0, 1, 2].map(|number| generator.process(number)).join("\n");
    let system = generator.one_of(&["P0, P1, P2", "P2, P0, P1", "P0 < P1, P2", "P1 < P2 < P0"]);
    format!("{DECLARATIONS}\n{priorities}\n{after_update}\n{processes}\nsystem {system};")
}

struct Generator(Rng);

impl Generator {
    fn one_of(&mut self, choices: &[&str]) -> String {
        (*choices.choose(&mut self.0).unwrap()).to_owned()
    }

    fn process(&mut self, number: usize) -> String {
        let invariants = ["true", "true", "n != 3", "n < 4 && m == 0", "n > 1 || m == 1"];
        let [first, second] = [(); 2].map(|()| self.one_of(&invariants));
        let kinds = self.one_of(&[
            "",
            "",
            "commit L1;",
            "commit L2;",
            "urgent L1;",
            "commit L1; urgent L2;",
        ]);
        let mut edges: Vec<_> = (0..9).map(|edge| self.edge(edge % 3)).collect();
        edges.extend([(); 2].map(|()| self.branch()));
        format!(
            "process P{number}() {{ state L0, L1 {{ {first} }}, L2 {{ {second} }}; branchpoint B; \
             {kinds} init L0; trans\n  {}; }}",
            edges.join(",\n  ")
        )
    }

    /// A `select` label or none, and an expression for 0 or 1 that may read its variable.
    fn select(&mut self) -> (&'static str, String) {
        if self.0.random_ratio(1, 4) {
            ("select i : int[0,1];", "i".to_owned())
        } else {
            ("", self.one_of(&["0", "1", "m", "n % 2"]))
        }
    }

    fn edge(&mut self, source: usize) -> String {
        let target = self.one_of(&["L0", "L0", "L1", "L1", "L2", "L2", "B"]);
        let (select, bit) = self.select();
        let guard =
            self.one_of(&["true", "true", "n < 3", "n != 1 || m == 1", &format!("m != {bit}")]);
        let channel =
            self.one_of(&["c", "b", "b", "u", "ub", &format!("cs[{bit}]"), &format!("bs[{bit}]")]);
        let [send, receive] = ['!', '?'].map(|direction| format!("sync {channel}{direction};"));
        let sync = self.one_of(&["", &send, &send, &receive, &receive, &receive]);
        let update = self.update(&bit);
        format!("L{source} -> {target} {{ {select} guard {guard}; {sync} assign {update}; }}")
    }

    /// The zone graph takes a branch even if its weight is 0.
    fn branch(&mut self) -> String {
        let (target, weight) = (self.one_of(&["L0", "L1", "L2"]), self.one_of(&["1", "3", "m"]));
        let (select, bit) = self.select();
        format!("B -> {target} {{ {select} assign {}; probability {weight}; }}", self.update(&bit))
    }

    /// Hardly any two of these commute.
    fn update(&mut self, bit: &str) -> String {
        self.one_of(&[
            "n = (n + 1) % 5",
            &format!("n = (2 * n + {bit}) % 5"),
            &format!("m = 1 - {bit}, n = (3 * n + m) % 5"),
            "m = n % 2",
        ])
    }
}
