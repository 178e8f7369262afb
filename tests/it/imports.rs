//! Functions from a native library, which is built here with the system's C compiler.

use crate::support::{Desk, Ran};

const LIBRARY: &str = r#"
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
__attribute__((constructor)) static void loaded(void) { fclose(fopen("loaded", "w")); }
static int heat;
void set_heat(int value) { heat = value; }
bool is_safe(void) { return heat < 37; }
double mix(int a, double b, bool c, const char *text) { return a * b + c + strlen(text); }
void twice(int *values, bool *flags, double *total) {
    for (int i = 0; i < 3; i++) { *total += values[i] *= 2; flags[i] = !flags[i]; }
}
int same(int n) { return n; }
void count(int *a, int *b) { ++*a; ++*b; }
"#;

const MODEL: &str = r#"import "/home/author/libown.so" {
        void set_heat(int value); safe = bool is_safe(); double mix(int a, double b, bool c, const string text);
        void twice(int &values[3], bool &flags[3], double &total); int[0,9] same(int n);
    };
    const int SEVEN = same(7); int a[3] = {1, -2, 3}; bool flags[3] = {true, false, true}, ok; double total = 0.5;
    process P() { state A { ; 1 }, B; init A;
        trans A -> B { select h : int[35,38]; assign set_heat(h), ok = safe(), twice(a, flags, total); }; }
    system P;"#;

fn desk() -> Desk {
    let desk = Desk::new();
    desk.write("own.c", LIBRARY).write("m.xta", MODEL);
    let built = desk.shell("cc -shared -fPIC own.c -o libown.so && cp libown.so libother.so");
    assert_eq!(built.status, 0, "{}", built.stderr);
    desk
}

fn check(desk: &Desk, query: &str, flags: &[&str]) -> Ran {
    desk.run(&[&["check", "m.xta", "--json", "--seed", "1", "-q", query], flags].concat())
}

#[test]
fn every_kind_of_value_crosses_in_both_directions() {
    let desk = desk();
    let claim = r#"P.B && SEVEN == 7 && a[1] == -4 && !flags[2] && flags[1] && total == 4.5 && mix(-3, 0.5, true, "abc") == 2.5"#;
    for engine in ["compiled", "plain"] {
        let flags = ["--allow-library", "libown.so", "--engine", engine, "--runs", "4000"];
        let estimate = |query: &str| {
            check(&desk, query, &flags).json()["results"][0]["estimate"].as_f64().unwrap()
        };
        assert_eq!(estimate(&format!("Pr[<=99](<> {claim})")), 1.0);
        assert!((estimate("Pr[<=99](<> ok)") - 0.5).abs() < 4.5 * 0.5 / 4000f64.sqrt());
    }
    let exact =
        check(&desk, "Pr(<> ok)", &["--allow-library", "libown.so", "--method", "exact"]).json();
    assert!((exact["results"][0]["estimate"].as_f64().unwrap() - 0.5).abs() < 1e-6);
    assert!(exact["results"][0]["note"].as_str().unwrap().contains("keep nothing"));
    let wide = check(&desk, "E<> same(10) > 0", &["--allow-library", "libown.so"]);
    assert!(wide.stderr.contains("out of range"), "{}", wide.stderr);
}

#[test]
fn a_library_is_loaded_only_when_its_own_path_is_allowed() {
    let desk = desk();
    desk.write("s.toml", "format = 1\n[[check]]\nname = 'a'\nmodel = 'm.xta'\nquery = 'E<> ok'");
    let refusals = [
        check(&desk, "E<> ok", &[]),
        check(&desk, "E<> ok", &["--allow-library", "libother.so"]),
        desk.run(&["study", "s.toml"]),
    ];
    for ran in refusals {
        assert!(ran.status == 2 && ran.stderr.contains("--allow-library PATH"), "{}", ran.stderr);
    }
    assert!(!desk.path("loaded").exists());
    assert_eq!(desk.run(&["study", "s.toml", "--allow-library", "libown.so"]).status, 0);
    assert!(desk.path("loaded").exists());
}

#[test]
fn what_cannot_be_imported_is_named() {
    let desk = desk();
    for (declaration, location, cause) in [
        ("int absent();", "", "cannot import `absent`"),
        ("int same(chan &c);", "", "takes or returns this chan"),
        ("int same(int n);", "x' == -x * same(fint(x))", "where values are integrated"),
    ] {
        desk.write("m.xta", format!(r#"import "libown" {declaration} clock x = 1; process P() {{ state A {{ {location} }}; init A; }} system P;"#));
        let ran = check(&desk, "Pr[<=1](<> x < 0.5)", &["--allow-library", "libown.so"]);
        assert!(ran.status > 0 && (ran.stderr + &ran.stdout).contains(cause), "{declaration}");
    }
}

#[test]
fn two_references_may_share_an_array_but_not_an_element() {
    let desk = desk();
    let counted = |index: u8| {
        desk.write("m.xta", format!(r#"import "libown" void count(int &a, int &b); int n[2], i = {index};
            process P() {{ state A {{ ; 1 }}, B; init A; trans A -> B {{ assign count(n[0], n[i]); }}; }} system P;"#));
        check(&desk, "Pr[<=99; 9](<> n[0] + n[1] == 2)", &["--allow-library", "libown.so"])
    };
    assert_eq!(counted(1).json()["results"][0]["estimate"], 1.0);
    let refused = counted(0);
    assert!(
        refused.status > 0 && (refused.stderr + &refused.stdout).contains("two of its references")
    );
}
