//! Latency by percentile, with both axes logarithmic.

use hdrhistogram::Histogram;

use super::escaped;

/// The edges of the plotting area, within a picture of 560 by 360.
const LEFT: f64 = 60.0;
const RIGHT: f64 = 535.0;
const TOP: f64 = 36.0;
const BOTTOM: f64 = 290.0;
/// The axis ends at the 99.99th percentile.
const NINES: f64 = 4.0;
const COLOURS: [&str; 5] = ["#0b62c4", "#555555", "#1a9162", "#c4520b", "#8a3fc4"];

pub fn percentiles(title: &str, curves: &[(String, Histogram<u64>)]) -> String {
    let decades = |time: u64| (time.max(1) as f64).log10();
    let low = curves.iter().map(|it| decades(it.1.min()).floor()).fold(f64::MAX, f64::min);
    let tops = curves.iter().map(|it| decades(it.1.value_at_quantile(0.9999)).ceil());
    let high = tops.fold(low + 1.0, f64::max);
    let x = |nines: f64| LEFT + (RIGHT - LEFT) * nines / NINES;
    let y = |decade: f64| BOTTOM - (BOTTOM - TOP) * (decade - low) / (high - low);
    let text = |x: f64, y: f64, style: &str, words: &str| {
        format!("<text x=\"{x:.0}\" y=\"{y:.0}\" {style}>{}</text>\n", escaped(words))
    };
    let rule = |path: String| format!("<path d=\"{path}\" stroke=\"#dddddd\"/>\n");
    let mut parts = vec![text(LEFT, 22.0, "font-weight=\"bold\" font-size=\"14\"", title)];
    for (nines, name) in (0..).map(f64::from).zip(["0%", "90%", "99%", "99.9%", "99.99%"]) {
        parts.push(rule(format!("M{:.0} {TOP}V{BOTTOM}", x(nines))));
        parts.push(text(x(nines), BOTTOM + 16.0, "text-anchor=\"middle\"", name));
    }
    for decade in low as u32..=high as u32 {
        let name =
            format!("{} {}", 10_u32.pow(decade % 3), ["ns", "µs", "ms", "s"][decade as usize / 3]);
        parts.push(rule(format!("M{LEFT} {:.0}H{RIGHT}", y(decade.into()))));
        parts.push(text(LEFT - 6.0, y(decade.into()) + 4.0, "text-anchor=\"end\"", &name));
    }
    for (index, ((name, times), colour)) in curves.iter().zip(COLOURS.iter().cycle()).enumerate() {
        // A curve stops where its samples run out.
        let steps = (0..=100).map(|step| f64::from(step) * NINES / 100.0);
        let points = steps.filter(|&nines| nines <= decades(times.len())).map(|nines| {
            let time = times.value_at_quantile(1.0 - 0.1_f64.powf(nines));
            format!("{:.0},{:.1} ", x(nines), y(decades(time)))
        });
        let points: String = points.collect();
        parts.push(format!(
            "<polyline points=\"{points}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"2\"/>\n"
        ));
        let (column, line) = ((index % 2) as f64, (index / 2) as f64);
        let style = format!("fill=\"{colour}\" font-weight=\"bold\"");
        parts.push(text(LEFT + 245.0 * column, BOTTOM + 40.0 + 16.0 * line, &style, name));
    }
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 560 360\" width=\"560\" role=\"img\" \
         font-family=\"sans-serif\" font-size=\"12\">\n<rect width=\"560\" height=\"360\" fill=\"white\"/>\n{}</svg>\n",
        parts.concat()
    )
}
