//! The tutorial, followed to the letter.

use crate::support::Desk;

/// The blocks of a page that are fenced with this tag.
fn blocks<'p>(page: &'p str, tag: &'p str) -> impl Iterator<Item = &'p str> {
    page.split("```")
        .skip(1)
        .step_by(2)
        .filter_map(move |block| block.strip_prefix(tag)?.strip_prefix('\n'))
}

#[test]
fn its_commands_lead_from_an_empty_file_to_a_plot() {
    let (desk, page) = (Desk::new(), include_str!("../../docs/tutorial.md"));
    let mut printed = String::new();
    for commands in blocks(page, "sh") {
        let ran = desk.shell(&format!("set -e\n{commands}"));
        assert_eq!((ran.status, ran.stderr.as_str()), (0, ""), "{commands}");
        printed += &ran.stdout;
    }
    for shown in blocks(page, "text").flat_map(str::lines) {
        assert!(printed.contains(shown.trim()), "`{shown}` is not in\n{printed}");
    }
    for plot in ["room-1-trajectories", "room-1-cdf", "room-sweep"] {
        assert!(desk.read(&format!("out/{plot}.svg")).contains("<svg"));
    }
}
