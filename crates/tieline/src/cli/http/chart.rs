//! A chart of levels that each hold for a period, as inline SVG.

use maud::{Markup, html};

use crate::text::fixed;

/// The style sheet has so many colours.
pub(super) const MAX_LINES: usize = 8;

const WIDTH: f64 = 520.0;
const HEIGHT: f64 = 200.0;
const MAX_TIME_LABELS: usize = 6;

/// Each line has a name, and a value for each of `times`. The scale covers at least `least_span`,
/// so that rounding does not look like a change.
pub(super) fn levels(
    title: &str,
    times: &[String],
    lines: &[(&str, &[f64])],
    least_span: f64,
) -> Markup {
    let values = lines.iter().flat_map(|(_, values)| values.iter().copied());
    let Some(scale) = Scale::over(values, least_span) else {
        return html! {};
    };
    let x = |period: usize| WIDTH * period as f64 / times.len() as f64;
    let path = |values: &[f64]| {
        let (mut path, mut is_drawing) = (String::new(), false);
        for (period, &value) in values.iter().enumerate() {
            let (from, to, y) = (x(period), x(period + 1), scale.y(value));
            match (value.is_finite(), is_drawing) {
                (true, true) => path += &format!("V{y:.1}H{to:.1}"),
                (true, false) => path += &format!("M{from:.1} {y:.1}H{to:.1}"),
                (false, _) => {}
            }
            is_drawing = value.is_finite();
        }
        path
    };
    let stride = times.len().div_ceil(MAX_TIME_LABELS).max(1);
    html! {
        figure {
            figcaption { (title) }
            svg viewBox={ "-56 -10 " (WIDTH + 64.0) " " (HEIGHT + 34.0) } role="img" aria-label=(title) {
                @for (value, label) in scale.ticks() {
                    @let y = fixed(scale.y(value), 1);
                    path.grid d={ "M0 " (y) "H" (WIDTH) } {}
                    text x="-6" y=(y) dy="4" text-anchor="end" { (label) }
                }
                @for (period, time) in times.iter().enumerate().step_by(stride) {
                    @let x = fixed(x(period), 1);
                    path.grid d={ "M" (x) " 0V" (HEIGHT) } {}
                    text x=(x) y=(HEIGHT + 18.0) text-anchor="middle" { (time_of_day(time)) }
                }
                @for (index, (name, values)) in lines.iter().enumerate() {
                    path class={ "line c" (index) } d=(path(values)) { title { (name) } }
                }
            }
        }
    }
}

/// `06:15` of a time in ISO 8601. A count stays as it is.
fn time_of_day(time: &str) -> &str {
    let clock = time.split_once('T').and_then(|(_, clock)| clock.get(..5));
    clock.unwrap_or(time)
}

/// It runs from `first` times `step`, over so many `steps`.
struct Scale {
    step: f64,
    first: f64,
    steps: u8,
}

impl Scale {
    fn over(values: impl Iterator<Item = f64> + Clone, least_span: f64) -> Option<Self> {
        let known = values.filter(|value| value.is_finite());
        let (low, high) = (known.clone().reduce(f64::min)?, known.reduce(f64::max)?);
        let margin = (least_span - (high - low)).max(0.0) / 2.0;
        let (low, high) = (low - margin, high + margin);
        let decade = 10f64.powf((high - low).log10().floor());
        let mut round_steps = [0.2, 0.5, 1.0, 2.0].into_iter().map(|own| own * decade);
        let step = round_steps.find(|step| high - low <= 6.0 * step)?;
        let first = (low / step).floor();
        let steps = ((high / step).ceil() - first) as u8;
        (steps > 0).then_some(Self { step, first, steps })
    }

    fn y(&self, value: f64) -> f64 {
        HEIGHT * (1.0 - (value / self.step - self.first) / f64::from(self.steps))
    }

    fn ticks(&self) -> impl Iterator<Item = (f64, String)> {
        let decimals = (-self.step.log10() - 1e-9).ceil().max(0.0) as usize;
        let values = (0..=self.steps).map(|index| (self.first + f64::from(index)) * self.step);
        values.map(move |value| (value, fixed(value, decimals)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_scale_has_round_ticks_and_does_not_magnify_rounding() {
        let labels = |values: [f64; 2]| {
            let scale = Scale::over(values.into_iter(), 1.0)?;
            Some(Vec::from_iter(scale.ticks().map(|tick| tick.1)).join(" "))
        };
        assert_eq!(labels([-3.0, 17.0]).unwrap(), "-5 0 5 10 15 20");
        let flat = labels([20.0, 20.0 + 1e-9]).unwrap();
        assert!(flat.starts_with("19.") && flat.contains(" 20.0 "), "{flat}");
        assert_eq!(labels([f64::NAN, f64::INFINITY]), None);
    }
}
