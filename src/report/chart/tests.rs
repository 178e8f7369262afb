use super::shape::{Point, Shape};
use super::*;

const STYLES: [Style; 3] = [Style::Line, Style::Bars, Style::Markers];

fn series(label: &str, style: Style, points: &[Point]) -> Series {
    Series { label: label.to_owned(), style, points: points.to_vec(), band: Vec::new() }
}

fn chart(series: impl Into<Vec<Series>>) -> Chart {
    Chart { series: series.into(), ..Chart::default() }
}

/// The width of the PNG and its pixels.
fn decode(chart: &Chart) -> (usize, Vec<[u8; 3]>) {
    let bytes = chart.to_png().unwrap();
    let mut reader = png::Decoder::new(bytes.as_slice()).read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size()];
    let frame = reader.next_frame(&mut pixels).unwrap();
    (frame.width as usize, pixels.as_chunks().0.to_vec())
}

fn labels(chart: &Chart) -> Vec<shape::Label> {
    let label = |shape| match shape {
        Shape::Label(label) => Some(label),
        _ => None,
    };
    layout::arrange(chart).shapes.into_iter().filter_map(label).collect()
}

fn position(chart: &Chart, text: &str) -> Point {
    labels(chart).iter().find(|label| label.text == text).unwrap().at
}

fn assert_on_the_page(chart: &Chart) {
    let drawing = layout::arrange(chart);
    for shape in drawing.shapes {
        let points = match shape {
            Shape::Stroke { path, .. } => path,
            Shape::Fill { outline, .. } => outline,
            Shape::Label(label) => vec![label.at],
        };
        for (x, y) in points {
            let inside = (0.0..drawing.width).contains(&x) && (0.0..drawing.height).contains(&y);
            assert!(inside, "({x}, {y}) in {chart:?}");
        }
    }
}

#[test]
fn a_point_is_painted_where_its_ticks_cross() {
    let chart = chart([series("", Style::Markers, &[(0.0, 0.0), (600.0, 0.3), (1000.0, 0.5)])]);
    let (width, pixels) = decode(&chart);
    let (x, baseline) = (position(&chart, "600").0, position(&chart, "0.3").1);
    let pixel = |y: f64| pixels[(1.5 * y) as usize * width + (1.5 * x) as usize];
    assert_eq!(width, 1200);
    assert_eq!(pixel(baseline - 5.0), [0, 114, 178]);
    assert_ne!(pixel(baseline + 5.0), [0, 114, 178]);
}

#[test]
fn markup_and_control_characters_stay_text() {
    let chart = Chart {
        title: "Pr[<=3000](<> a && b)".to_owned(),
        x_label: "two\nlines\0\u{1b}\u{ffff}".to_owned(),
        ..chart([series("<script>\"</script>", Style::Line, &[(0.0, 1.0)])])
    };
    let svg = chart.to_svg().unwrap();
    assert!(svg.starts_with(r#"<svg width="800" "#) && svg.ends_with("</svg>\n"));
    assert!(svg.contains("Pr[&lt;=3000](&lt;&gt; a &amp;&amp; b)"));
    assert!(svg.contains("&lt;script&gt;&quot;&lt;/script&gt;"));
    assert!(svg.contains("two lines\u{fffd}\u{fffd}\u{fffd}\n"));
}

#[test]
fn degenerate_data_stay_on_the_page() {
    let (nan, infinity) = (f64::NAN, f64::INFINITY);
    let cases: [&[Point]; 8] = [
        &[],
        &[(0.0, 0.0)],
        &[(1.0, 5.0), (1.0, 5.0), (2.0, 5.0)],
        &[(nan, nan), (infinity, -infinity)],
        &[(0.0, 1.0), (1.0, nan), (2.0, infinity), (3.0, 2.0), (4.0, 3.0)],
        &[(f64::MIN, f64::MAX), (f64::MAX, f64::MIN)],
        &[(0.0, 5e-324), (5e-324, -5e-324)],
        &[(1e15, 1.0), (1e15 + 1e4, 1.0 + f64::EPSILON)],
    ];
    for points in cases {
        let band: Vec<_> = points.iter().map(|&(x, y)| (x, y, y)).collect();
        let banded = |style| Series { band: band.clone(), ..series("s", style, points) };
        for style in STYLES {
            assert_on_the_page(&chart([banded(style), banded(style)]));
        }
        let all = chart(STYLES.map(banded));
        assert!(all.to_svg().is_ok() && all.to_png().is_ok());
    }
    assert_on_the_page(&Chart::default());
}

#[test]
fn a_missing_value_breaks_the_line() {
    let points = [(0.0, 0.0), (1.0, 1.0), (2.0, f64::NAN), (3.0, 1.0), (4.0, 0.0)];
    let svg = chart([series("", Style::Line, &points)]).to_svg().unwrap();
    assert_eq!(svg.matches(r##"stroke="#0072B2""##).count(), 2);
}

#[test]
fn bars_reach_halfway_to_their_neighbours() {
    let outline = marks::bar_outline(&[(15.0, 2.0), (5.0, 1.0)]);
    let expected = [(0.0, 0.0), (0.0, 1.0), (10.0, 1.0), (10.0, 2.0), (20.0, 2.0), (20.0, 0.0)];
    assert_eq!(outline, expected);
}

#[test]
fn a_long_trajectory_is_thinned_but_keeps_its_spike() {
    let mut points: Vec<Point> = (0..200_000).map(|i| (f64::from(i), 0.0)).collect();
    points[77_777].1 = 1.0;
    let chart = chart([series("", Style::Line, &points)]);
    let Some(Shape::Stroke { path, .. }) = layout::arrange(&chart).shapes.pop() else {
        panic!("the line is drawn last");
    };
    let peak = path.iter().map(|point| point.1).fold(f64::MAX, f64::min);
    assert!(path.len() < 4000);
    assert!((peak - (position(&chart, "1.0").1 - 5.0)).abs() < 1e-6);
}

#[test]
fn a_long_title_takes_two_lines_that_fit() {
    for title in ["overflow ".repeat(60), "W".repeat(500)] {
        let lines = text::wrap(&title, 18.0, 700.0);
        assert!(lines.len() == 2 && lines[1].ends_with('…'));
        assert!(lines.iter().all(|line| text::width(line, 18.0) <= 700.0));
    }
    assert_eq!(text::wrap("a short one", 18.0, 700.0), ["a short one"]);
}

#[test]
fn the_legend_lies_below_the_axes_and_counts_what_it_leaves_out() {
    let run = |i| series(&format!("run {i}"), Style::Line, &[(0.0, 0.0), (1.0, 1.0)]);
    let chart = Chart { x_label: "time".to_owned(), ..chart(Vec::from_iter((0..40).map(run))) };
    assert_on_the_page(&chart);
    for entry in ["run 0", "run 14", "and 25 more"] {
        assert!(position(&chart, entry).1 > position(&chart, "time").1);
    }
}
