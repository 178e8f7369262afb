//! Machine code against the reference evaluator, on random programs.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::Model;

const DECLARATIONS: &str = "
    int a = 3, b = -7; int[0,5] small = 2; int32_t wide = 2000000000; bool flag = true;
    double u = 0.5, v = -2.25; clock x = 1.5, y[2];
    int row[4] = {1, 2, 3, 4}; const int TABLE[2][3] = {{1, 0, -1}, {40000, 5, 6}};
    typedef struct { int n; double d[2]; } pair_t; pair_t one = {1, {0.5, 1.5}}, two;
    int bump(int &n, int by) { n += by; return n; }
    int count(int limit) { int i, total; for (i = 0; i < limit % 20; i++) { if (i == 7) return -i; total += i; } return total; }
    pair_t scaled(pair_t p, double k) { for (i : int[0,1]) p.d[i] *= k; return p; }
    int aliased(int n) { int m = n; bump(m, bump(m, 1)); do { m /= 2; } while (m > 3); return m; }
    double restart(clock &c) { double was = c; c = 0; return was; }
    int partial(int n) { if (n > 0) return 1; }
";

fn one_of(choices: &'static str) -> impl Strategy<Value = String> {
    prop::sample::select(choices.split(';').map(str::trim).collect::<Vec<_>>())
        .prop_map(str::to_owned)
}

/// Well-typed source: in a shape, `I` stands for an integer and `R` for a real.
fn expression(is_real: bool, depth: u32) -> BoxedStrategy<String> {
    let shapes = match (is_real, depth) {
        (false, 0) => "a; b; small; wide; flag; 0; 1; 2; -1; 31; one.n",
        (true, 0) => "u; v; x; y[1]; 0.0; 1.5; 1e308; one.d[1]",
        (false, _) => {
            "I + I; I - I; I * I; I / I; I % I; I ** I; I << I; I >> I; I & I; I | I; I ^ I; I <? I; I >? I; -I; !I;
             I < I; I <= I; I == I; I != I; R < R; R >= R; R == R; R != R; R > I; I && I; I || I; I xor I; I imply I;
             I ? I : I; a = I; small = I; flag = I; b += I; small++; --a; row[I]; row[I & 3] -= I; TABLE[flag][I];
             abs(I); fint(R); isnan(R); bump(a, I); bump(row[I & 3], I); count(I); aliased(I); partial(I);
             forall (i : int[0,3]) row[i] < I; exists (i : int[0,3]) row[i] == I; sum (i : int[1,3]) i * I;
             one == two; (I ? one : two).n; scaled(one, R) != scaled(two, R)"
        }
        (true, _) => {
            "R + R; R - I; R * R; R / R; R ** R; R <? R; R >? R; -R; I ? R : I; u = R; v *= R; x = R; y[I & 1] += R;
             sqrt(R); fabs(R); exp(R); atan2(R, R); fma(R, R, R); random(R); random_normal(R, R); restart(y[I & 1]);
             scaled(one, R).d[I]; sum (i : int[0,1]) one.d[i] * R"
        }
    };
    let fill = move |shape: String| {
        let part = |letter| match letter {
            'I' | 'R' => {
                (0..depth).prop_flat_map(move |depth| expression(letter == 'R', depth)).boxed()
            }
            _ => Just(letter.to_string()).boxed(),
        };
        shape.replace("TABLE", "@").chars().map(part).collect::<Vec<_>>()
    };
    one_of(shapes)
        .prop_flat_map(fill)
        .prop_map(|parts| format!("({})", parts.concat().replace('@', "TABLE")))
        .boxed()
}

/// The state after running `update` at time 2.5, and the fault if there was one.
fn outcome(update: &str, backend: Backend) -> (Vec<String>, Option<String>) {
    let text = format!(
        "{DECLARATIONS} process P() {{ state A; init A; trans A -> A {{ assign {update}; }}; }} system P;"
    );
    let model = Model::from_text("random", &text).unwrap_or_else(|error| panic!("{error}"));
    let network = model.network();
    let mut routines = Routines::new(network.program.clone());
    let routine = routines.add(network.edges[0].update.clone());
    let code = routines.finish(backend);
    if cfg!(any(target_arch = "x86_64", target_arch = "aarch64")) {
        assert_eq!(code.executable(routine).is_some(), backend == Backend::Compiler);
    }
    let mut machine = Machine::new(&code);
    machine.memory[header::NOW] = 2.5.into();
    let fault = machine
        .call(routine)
        .err()
        .map(|fault| fault.diagnostic(&network.sources).headline(&network.sources));
    // NaNs may differ in their bits, which no model can rely on.
    let show = |cell: &Cell| {
        if cell.real().is_nan() && cell.int().unsigned_abs() > 1 << 32 {
            "NaN".into()
        } else {
            format!("{:x}", cell.0)
        }
    };
    let state =
        network.program.variables.iter().flat_map(|variable| &machine.memory[variable.cells()]);
    (state.map(show).collect(), fault)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1500, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn machine_code_computes_what_the_evaluator_does(int in expression(false, 4), real in expression(true, 4), real_first: bool) {
        let mut steps = [format!("wide = {int}"), format!("u = {real}"), "two = one".to_owned()];
        steps.rotate_left(real_first.into());
        let update = steps.join(", ");
        prop_assert_eq!(outcome(&update, Backend::Compiler), outcome(&update, Backend::Evaluator), "{}", update);
    }
}
