//! Prometheus's text format.

use std::fmt::Write;

/// A series' labels, by name.
pub type Labels = Vec<(&'static str, String)>;

#[derive(Default)]
pub struct Exposition(pub String);

/// The things that some metrics have a series for, each with its labels.
pub struct Family<'a, T> {
    text: &'a mut String,
    prefix: &'static str,
    rows: Vec<(Labels, T)>,
}

impl Exposition {
    pub fn family<T>(
        &mut self,
        prefix: &'static str,
        rows: impl IntoIterator<Item = T>,
        labels: impl Fn(&T) -> Labels,
    ) -> Family<'_, T> {
        Family { text: &mut self.0, prefix, rows: rows.into_iter().map(|row| (labels(&row), row)).collect() }
    }
}

impl<T> Family<'_, T> {
    /// A name that ends in `_total` is a counter. A value that is not a number is left out.
    pub fn metric(self, name: &str, help: &str, value: impl Fn(&T) -> f64) -> Self {
        let (name, kind) =
            (format!("{}_{name}", self.prefix), if name.ends_with("_total") { "counter" } else { "gauge" });
        let mut heading = Some(format!("# HELP {name} {help}\n# TYPE {name} {kind}\n"));
        let series = self.rows.iter().map(|(labels, row)| (labels, value(row)));
        for (labels, value) in series.filter(|(_, value)| value.is_finite()) {
            self.text.extend(heading.take());
            writeln!(self.text, "{name}{} {value}", label_set(labels)).expect("a string takes any text");
        }
        self
    }
}

fn label_set(labels: &Labels) -> String {
    let pair = |(label, text): &(&str, String)| {
        format!("{label}=\"{}\"", text.replace('\\', r"\\").replace('"', "\\\"").replace('\n', r"\n"))
    };
    let pairs: Vec<String> = labels.iter().map(pair).collect();
    if pairs.is_empty() { String::new() } else { format!("{{{}}}", pairs.join(",")) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_stay_inside_their_quotes_and_unknown_values_are_left_out() {
        let mut text = Exposition::default();
        text.family("channel", ["a\"} 1\nb\\"], |name| vec![("name", name.to_string())])
            .metric("peak_dbfs", "The peak.", |_| f64::NAN)
            .metric("faults_total", "Faults.", |_| 2.0);
        let expected = r#"# HELP channel_faults_total Faults.
# TYPE channel_faults_total counter
channel_faults_total{name="a\"} 1\nb\\"} 2
"#;
        assert_eq!(text.0, expected);
    }
}
