use super::ast::{Expr, ExprKind};
use super::*;

/// The expression with brackets around every operator's reach.
fn bracketed(text: &str) -> String {
    fn show(expr: &Expr) -> String {
        match &expr.kind {
            ExprKind::Name(name) => name.clone(),
            ExprKind::Int(value) => value.to_string(),
            ExprKind::Unary(_, a) | ExprKind::Quantified(_, _, a) => format!("({})", show(a)),
            ExprKind::Binary(_, a, b) | ExprKind::Assign(_, a, b) | ExprKind::Index(a, b) => {
                format!("({} {})", show(a), show(b))
            }
            ExprKind::Conditional(parts) => format!("({})", parts.each_ref().map(show).join(" ")),
            other => panic!("not in these tests: {other:?}"),
        }
    }
    show(&parse_expression(&mut Sources::default(), "test", text).unwrap())
}

#[test]
fn operators_bind_as_in_uppaal() {
    for (text, expected) in [
        ("a + b * c", "(a (b c))"),
        ("a - b - c", "((a b) c)"),
        ("a ** b ** c", "((a b) c)"),
        ("-a ** b", "((a) b)"),
        ("not a == b", "((a) b)"),
        ("a < b <? c << d", "(a (b (c d)))"),
        ("a | b ^ c & d == e", "(a (b (c (d e))))"),
        ("a imply b or c and d", "((a b) (c d))"),
        ("a or b imply c", "((a b) c)"),
        ("a = b += c || d ? e : f", "(a (b ((c d) e f)))"),
        ("a && forall (i : T) b || c", "(a ((b c)))"),
        ("-a[b][c]", "(((a b) c))"),
    ] {
        assert_eq!(bracketed(text), expected, "{text}");
    }
}

#[test]
fn a_query_file_has_one_query_a_line() {
    let mut sources = Sources::default();
    let text =
        "// heading\nPr[<=1](<> a) // why\n\n/* two\nlines */ Pr[<=2]([] \\\n  b /* or\n*/ && c)";
    let file = sources.add("test.q", text);
    let queries: Vec<_> = query::parse_file(&sources, file, &[])
        .unwrap()
        .into_iter()
        .map(|query| query.text)
        .collect();
    assert_eq!(queries, ["Pr[<=1](<> a)", "Pr[<=2]([] b && c)"]);
}

#[test]
fn a_number_at_the_end_of_the_text_keeps_all_its_digits() {
    for (text, expected) in [
        ("0.9", 0.9),
        ("1.25", 1.25),
        ("3.", 3.0),
        (".5", 0.5),
        ("25e-2", 0.25),
        ("1.5E+10", 1.5e10),
    ] {
        let parsed = parse_expression(&mut Sources::default(), "test", text).unwrap();
        assert!(matches!(parsed.kind, ExprKind::Real(value) if value == expected), "{text}");
    }
}
