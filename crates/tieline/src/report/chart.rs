//! A chart's frame, and the marks in it. Each kind of mark is one SVG path.

use maud::{Markup, html};

use super::axis::Axis;

pub(super) const BLUE: &str = "#0b66a8";
pub(super) const AMBER: &str = "#e08a00";
pub(super) const RED: &str = "#c4261d";
pub(super) const PALE: &str = "#d5dce4";

/// A voltage in per unit, or a loading, this near to its limit is drawn as at the limit.
const NEAR: f64 = 1e-4;

/// The colour of a value that has this much room to its limit.
pub(super) fn color(room: f64) -> &'static str {
    if room < -NEAR {
        RED
    } else if room < NEAR {
        AMBER
    } else {
        BLUE
    }
}

const LEFT: f64 = 46.0;
const RIGHT: f64 = 350.0;
const TOP: f64 = 8.0;
const BOTTOM: f64 = 168.0;

/// A chart draws at most so many columns: about one a pixel.
pub(super) const COLUMNS: usize = 300;

/// A stroke at `x` from one `y` to another.
pub(super) type Span = (f64, f64, f64);

/// A level `y` from one `x` to another.
pub(super) type Step = ([f64; 2], f64);

/// What a strip from one `x` to another says when it is pointed at.
pub(super) type Hint = ([f64; 2], String);

/// The strip of so many items side by side, from the one with this index from 0.
pub(super) fn strip(first: usize, count: usize) -> [f64; 2] {
    [first, first + count].map(|edge| edge as f64 + 0.5)
}

pub(super) struct Chart {
    pub x: Axis,
    pub y: Axis,
}

impl Chart {
    fn px(&self, x: f64) -> f64 {
        LEFT + self.x.share(x) * (RIGHT - LEFT)
    }

    fn py(&self, y: f64) -> f64 {
        BOTTOM - self.y.share(y) * (BOTTOM - TOP)
    }

    /// The marks inside grid, labels and caption.
    pub fn figure(&self, title: &str, unit: &str, x_title: &str, marks: Markup) -> Markup {
        let (xs, ys) = (&self.x.ticks, &self.y.ticks);
        let across = ys.iter().map(|y| self.py(y.0));
        let across = across.map(|y| format!("M{LEFT} {y:.1}H{RIGHT}"));
        let down = xs.iter().map(|x| self.px(x.0));
        let down = down.map(|x| format!("M{x:.1} {TOP}V{BOTTOM}"));
        html! {
            figure {
                figcaption { (title) span { (unit) } }
                svg viewBox="0 0 364 202" role="img" aria-label=(title) {
                    path.grid d=(across.chain(down).collect::<String>()) {}
                    g text-anchor="end" {
                        @for (y, label) in ys {
                            text x=(LEFT - 5.0) y=(self.py(*y).round() + 4.0) { (label) }
                        }
                    }
                    g text-anchor="middle" {
                        @for (x, label) in xs {
                            text x=(self.px(*x).round()) y=(BOTTOM + 15.0) { (label) }
                        }
                        text x=((LEFT + RIGHT) / 2.0) y=(BOTTOM + 29.0) { (x_title) }
                    }
                    (marks)
                }
            }
        }
    }

    /// Unseen strips of the chart's height, which name the marks behind them.
    pub fn hints(&self, hints: impl Iterator<Item = Hint>) -> Markup {
        html! {
            g.hints {
                @for (edges, text) in hints {
                    @let [left, right] = edges.map(|x| self.px(x));
                    path d=(format!("M{left:.1} {TOP}H{right:.1}V{BOTTOM}H{left:.1}")) { title { (text) } }
                }
            }
        }
    }

    /// Which of the chart's [`COLUMNS`] an `x` lies in.
    pub fn column(&self, x: f64) -> usize {
        (self.x.share(x) * (COLUMNS - 1) as f64) as usize
    }

    /// The path through points in order of `x`, with a break at each NaN. Of the points in one
    /// pixel's width it keeps the lowest and the highest, so that no spike is lost.
    pub fn line(&self, points: &[(f64, f64)]) -> String {
        let mut path = String::new();
        for segment in points.split(|point| point.1.is_nan()) {
            let mut command = 'M';
            for column in segment.chunk_by(|a, b| self.px(a.0).round() == self.px(b.0).round()) {
                let by_height = |a: &usize, b: &usize| column[*a].1.total_cmp(&column[*b].1);
                let lowest = (0..column.len()).min_by(by_height);
                let highest = (0..column.len()).max_by(by_height);
                for (index, &(x, y)) in column.iter().enumerate() {
                    if [lowest, highest].contains(&Some(index)) {
                        path += &format!("{command}{:.1} {:.1}", self.px(x), self.py(y));
                        command = 'L';
                    }
                }
            }
        }
        path
    }

    /// The path along adjoining steps, with a break at each NaN.
    pub fn steps(&self, steps: &[Step]) -> String {
        let runs = steps.split(|step| step.1.is_nan());
        runs.map(|run| self.stairs('M', run)).collect()
    }

    /// The outline of the area between two rows of steps.
    pub fn area(&self, low: &[Step], high: &[Step]) -> String {
        let back = Vec::from_iter(low.iter().rev().map(|&([a, b], y)| ([b, a], y)));
        self.stairs('M', high) + &self.stairs('L', &back)
    }

    fn stairs(&self, command: char, steps: &[Step]) -> String {
        let height = |step: &Step| (10.0 * self.py(step.1)).round() / 10.0;
        let mut path = String::new();
        for level in steps.chunk_by(|a, b| height(a) == height(b)) {
            let (first, last) = (&level[0], &level[level.len() - 1]);
            path += &match path.is_empty() {
                true => format!("{command}{:.1} ", self.px(first.0[0])),
                false => "V".into(),
            };
            path += &format!("{}H{:.1}", height(first), self.px(last.0[1]));
        }
        path
    }

    /// A dot at each point, but for one that would hide behind the last.
    pub fn dots(&self, points: impl Iterator<Item = (f64, f64)>, color: &str, size: f64) -> Markup {
        let known = points.filter(|point| !point.1.is_nan());
        let mut pixels: Vec<_> = known.map(|(x, y)| (self.px(x), self.py(y))).collect();
        pixels.dedup_by(|a, b| (a.0 - b.0).hypot(a.1 - b.1) < 2.0);
        let dots = pixels.iter().map(|(x, y)| format!("M{x:.1} {y:.1}h0"));
        html! {
            @if !pixels.is_empty() {
                path.dots d=(dots.collect::<String>()) stroke=(color) stroke-width=(size) {}
            }
        }
    }

    /// Bars that leave a gap if there are `count` side by side.
    pub fn bars(&self, spans: impl Iterator<Item = Span>, color: &str, count: usize) -> Markup {
        let pitch = (RIGHT - LEFT) / count.max(1) as f64;
        let width = if pitch < 4.0 { pitch } else { 0.75 * pitch };
        html! {
            path d=(self.strokes(spans)) stroke=(color) stroke-width=(format!("{:.2}", width.min(36.0))) {}
        }
    }

    /// Thin strokes with round ends: one of no length is a dot.
    pub fn ranges(&self, spans: impl Iterator<Item = Span>, color: &str) -> Markup {
        html! { path.dots d=(self.strokes(spans)) stroke=(color) stroke-width="3.5" {} }
    }

    /// A dashed line in steps.
    pub fn limit(&self, steps: &[Step]) -> Markup {
        html! { path.limit d=(self.steps(steps)) {} }
    }

    fn strokes(&self, spans: impl Iterator<Item = Span>) -> String {
        let known = spans.filter(|span| !span.1.is_nan() && !span.2.is_nan());
        let stroke = |(x, a, b)| format!("M{:.1} {:.1}V{:.1}", self.px(x), self.py(a), self.py(b));
        known.map(stroke).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_line_is_thinned_but_keeps_its_spike_and_its_break() {
        let mut points: Vec<_> = (1..=30_000).map(|x| (f64::from(x), 0.0)).collect();
        (points[12_345].1, points[20_000].1) = (1.0, f64::NAN);
        let (x, y) = (Axis::count(30_000), Axis::linear([0.0, 1.0]));
        let path = Chart { x, y }.line(&points);
        assert!(path.matches('L').count() < 3 * COLUMNS);
        assert_eq!(path.matches('M').count(), 2);
        assert_eq!(path.matches(&format!(" {TOP:.1}")).count(), 1);
    }
}
