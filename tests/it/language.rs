//! What expressions, functions and templates mean, against values worked out by hand.

use hysmc::Engine;

use crate::support::{model, probability, settings};

/// Runs `update` once after `declarations`; every claim must then hold, as machine code and not.
#[track_caller]
pub fn assert_after(declarations: &str, update: &str, claims: &[&str]) {
    let model = model(&format!(
        "{declarations} process P() {{ state A, B; commit A; init A; trans A -> B {{ assign {update}; }}; }} system P;"
    ));
    for claim in claims {
        for engine in [Engine::Compiled, Engine::Interpreted] {
            assert_eq!(
                probability(&model, &format!("Pr[<=0](<> P.B && ({claim}))"), &settings(1, engine))
                    .estimate,
                1.0,
                "{claim}"
            );
        }
    }
}

#[test]
fn integers_behave_as_in_c() {
    let claims = [
        "a / two == -3 && a % two == -1",
        "(a <? two) == -7 && (a >? two) == 2",
        "two ** 10 == 1024 && two << 3 == 16 && a >> 1 == -4",
        "(a & 15) == 9 && (two | 5) == 7 && (two ^ 3) == 1",
        "abs(a) == 7 && -2147483648 < a * two",
        "(two && a) + (two xor 0) + (0 imply 0) == 3",
        "b == true && b + b == 2",
    ];
    assert_after("int a = -7, two = 2; bool b;", "b = 5", &claims);
}

#[test]
fn reals_and_the_maths_library() {
    let claims = [
        "1 / 2 == 0 && 1 / h == 2 && h ** 2 == 0.25",
        "log(200 * h) == 2 && fabs(ln(M_E) - 1) < 1e-15 && log2(h) == -1",
        "fint(-7 * h) == -3 && round(5 * h) == 3 && floor(-h) == -1 && ceil(h) == 1",
        "fabs(erf(h) - 0.5204998778) < 1e-10 && fabs(tgamma(h) - sqrt(M_PI)) < 1e-12",
        "atan2(h, 0) == M_PI_2 && hypot(6 * h, 4) == 5 && fmod(7, 4 * h) == 1 && ldexp(h, 3) == 4",
        "isnan(sqrt(-h)) && signbit(-h) && ilogb(h) == -1 && fmax(h, 0) == h",
    ];
    assert_after("double h = .5;", "", &claims);
}

#[test]
fn assignments_yield_their_values_in_order() {
    assert_after(
        "int i, a[3], n;",
        "a[i++] = 5, a[++i] += 2, n := i-- * 10, n <<= 1",
        &["a[0] == 5 && a[1] == 0 && a[2] == 2 && n == 40 && i == 1"],
    );
}

#[test]
fn functions_loop_and_take_references() {
    let declarations = "
        int a = 12, b = 18, sorted[5] = {4, 1, 5, 2, 3};
        void swap(int &x, int &y) { int kept = x; x = y; y = kept; }
        int gcd(int x, int y) { while (y != 0) { x %= y; swap(x, y); } return x; }
        void sort(int &v[5]) { int i, j; for (i = 0; i < 5; i++) for (j = 4; j > i; j--) if (v[j] < v[j - 1]) swap(v[j], v[j - 1]); }
        int fresh() { int n, row[2]; do n++; while (false); return n + row[1]++; }
        int total(int v[5]) { int t; for (i : int[0,4]) { t += v[i]; v[i] = 0; } return t; }";
    let claims = [
        "gcd(a, b) == 6 && a == 18",
        "forall (i : int[0,4]) sorted[i] == i + 1",
        "fresh() + fresh() == 2",
        "total(sorted) == 15 && sorted[0] == 1",
    ];
    assert_after(declarations, "swap(a, b), sort(sorted)", &claims);
}

#[test]
fn structs_and_arrays_are_values() {
    let declarations = "
        typedef int[1,2] id_t;
        typedef struct { int n; double at[id_t]; } item_t;
        const item_t FIRST = {1, {0.5, 1.5}};
        item_t items[2][id_t];
        item_t doubled(const item_t &item) { item_t copy = item; copy.n *= 2; return copy; }
        id_t unset;";
    let claims = [
        "items[1][2] == FIRST && items[0][1] != FIRST",
        "items[0][1].n == 4 && items[0][1].at[2] == 1.5",
        "doubled(FIRST) != doubled(items[0][1])",
        "unset == 1",
    ];
    assert_after(
        declarations,
        "items[1][2] = FIRST, items[0][1] = doubled(doubled(items[1][2]))",
        &claims,
    );
}

#[test]
fn constants_can_be_computed_and_built_in_names_declared_again() {
    let declarations = "
        int factorial(int n) { int f = 1; while (n > 1) f *= n--; return f; }
        const int N = factorial(3) + sum (i : int[1,3]) i, INT16_MAX = 9;
        typedef int[0,N] int32_t; int32_t sup = N; int A[N], E, break;";
    assert_after(
        declarations,
        "A[N - 1] = INT16_MAX",
        &["sup == 12 && A[11] == 9 && exists (i : int32_t) i == 12"],
    );
}

#[test]
fn templates_take_values_and_references() {
    let model = model("
        int shared[3]; typedef int[1,2] id_t;
        process T(const id_t id, int step, int &total) {
            const int TWICE = 2 * id; int local[TWICE];
            state A, B, C; commit A, B; init A;
            trans A -> B { assign step++; }, -> B { guard false; }, B -> C { assign total += step * TWICE; };
        }
        Q(const id_t id) = T(id, 10, shared[id]);
        R := T(2, 0, shared[0]);
        system Q, R;");
    let query = "Pr[<=0](<> R.C && shared[0] == 4 && Q(2).TWICE == 4 && forall (i : id_t) Q(i).C && Q(i).step == 11 && shared[i] == 22 * i)";
    assert_eq!(probability(&model, query, &settings(20, Engine::Compiled)).estimate, 1.0);
}

#[test]
fn a_constant_can_be_replaced() {
    let model = model(
        "const int N = 2; const double R = 1.0; int a[N]; process P() { state A; init A; } system P;",
    );
    let changed = model.with_constants(&[("N", "2 + 3"), ("R", "N")]).unwrap();
    assert_eq!(
        probability(&changed, "Pr[<=N](<> a[4] == 0 && R == 5)", &settings(1, Engine::Compiled))
            .estimate,
        1.0
    );
}
