//! Series files, as spreadsheets save them.

use std::path::Path;

use tieline_io::parse_series;
use tieline_model::{InputError, Series};

use crate::{assert_error, lines};

fn parse(text: &str) -> Result<Series, InputError> {
    parse_series(Path::new("s.csv"), text)
}

#[test]
fn every_spreadsheet_form_gives_the_same_figures() {
    for text in [
        "time,load,gen:2:price\n2026-06-01T00:00,0.5,-1250\n2026-06-01T00:15,1.125,3",
        "Forecast;;\n\nTime;load;gen:2:price\n01.06.2026 00:00;0,5;-1250\n;;\n01.06.2026 00:15;1,125;3",
        "sep=;\ntime;load;;gen:2:price;\n1.6.26;0,5;;\u{2212}1250;\n1.6.26 0:15;1,125;;3;",
        "Time\n# a note\ntime\tload\tgen:2:price\n2026-06-01 00:00\t5E-1\t-1250\n2026-06-01 00:15\t1.125\t+3",
        "\"time\", load ,\"gen:2:price\"\n2026/06/01 00:00,\"0,5\",-1250\n2026/06/01 00:15,\"1,125\",3",
    ] {
        let series = parse(text).unwrap_or_else(|error| panic!("{error}"));
        let times = ["2026-06-01T00:00", "2026-06-01T00:15"].map(|time| time.parse().unwrap());
        let right =
            (Series::new(times).with("load", [0.5, 1.125])).with("gen:2:price", [-1250.0, 3.0]);
        assert_eq!((series.times, series.columns), (right.times, right.columns));
    }
}

#[test]
fn what_cannot_be_read_has_its_line_and_cause() {
    for (text, line, words) in [
        ("date,load\n1,1", 1, "no row starts with the heading `time`"),
        ("title\n,time,load\n0,1,1", 2, "`time` is column 2"),
        ("time,load,x\n1,1,1\n\n2,,1", 4, "`load`: the cell is empty"),
        ("time,load\n1,1\n2", 3, "the cell is empty"),
        ("time,load\n1,0,5", 2, "3 cells"),
        (
            "time,,load\n1,2,1",
            1,
            "column 2 has figures and no heading",
        ),
        (
            "time;load\n1;0,5\n2;n.a.",
            3,
            "`n.a.` is not a finite number",
        ),
        ("time,load\n1,NaN", 2, "not a finite number"),
        ("time;load\n1;0,5\n2;1.250", 3, "thousands or decimals"),
        ("time;load\n1;\u{2212}250.000", 2, "thousands or decimals"),
        ("time,load\n,1", 2, "no time"),
        ("time,load\n1,1\nTotal,1", 3, "`Total` is not a time"),
        ("time,load\n6/1/2026 0:00,1", 2, "the day and the month"),
        ("time,load\n01.06.2026 24:00,1", 2, "at which it starts"),
    ] {
        assert_error(parse(text), &format!("s.csv:{line}"), words);
    }
}

#[test]
fn a_bad_column_has_one_error_and_hides_no_other() {
    let rows: String = (1..=500).map(|row| format!("{row},x,1\n")).collect();
    let error = parse(&format!("time,note,load\n{rows}501,x,")).unwrap_err();
    assert_eq!(lines(&error), [Some(2), Some(502)]);
    assert!(error.diagnostics[0].cause.contains("500 more"));
}
