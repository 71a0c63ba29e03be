//! A history as a script for build123d.

mod lines;
mod sketches;

use std::io::{self, Write};

use super::terms::{Script, number};
use crate::geometry::Vec3;
use crate::reverse::history::Frame;
use crate::reverse::history::features::{Drilling, Mouth, ORIGIN, Operation, Pattern, Step, Value};
use lines::{INDENT, Lines, call, mode, within};
use sketches::{at, drawn};

const EDGES_AT: &str = "

def edges_at(*places):
    return list(dict.fromkeys(part.edges().sort_by_distance(place)[0] for place in places))

";

const GRAZES: &str = ": it runs along an earlier face, so check that the part is still valid";

fn vector(way: &Vec3) -> String {
    format!(
        "({})",
        way.iter()
            .map(|&part| number(part))
            .collect::<Vec<_>>()
            .join(", ")
    )
}

fn plane(frame: &Frame) -> String {
    match frame.axes()[2] {
        Some(axis) => ["Plane.YZ", "Plane.ZX", "Plane.XY"][axis].into(),
        None => format!(
            "Plane((0, 0, 0), x_dir={}, z_dir={})",
            vector(&frame.0[0]),
            vector(&frame.0[2])
        ),
    }
}

pub fn write(out: &mut dyn Write, script: &Script) -> io::Result<()> {
    let history = script.history;
    let (comment, parameters) = script.opening("#", "", &[]);
    let operations = || history.steps.iter().map(|step| &step.operation);
    write!(out, "{comment}")?;
    if operations()
        .any(|operation| matches!(operation, Operation::Hole(hole) if hole.tip.is_some()))
    {
        writeln!(out, "from math import radians, tan\n")?;
    }
    write!(out, "from build123d import *\n\n{parameters}")?;

    if operations().any(
        |operation| matches!(operation, Operation::Extrude { ends, .. } if ends.contains(&None)),
    ) {
        writeln!(out, "through = {}", history.through)?;
    }
    if operations().any(|operation| matches!(operation, Operation::Blend { .. })) {
        write!(out, "{EDGES_AT}")?;
    }

    write!(out, "\nwith BuildPart() as part:")?;
    for step in &history.steps {
        let caution = if step.grazes { GRAZES } else { "" };
        writeln!(out, "\n{INDENT}# {}{caution}", step.name)?;
        for line in lines_of(script, step) {
            writeln!(out, "{INDENT}{line}")?;
        }
    }
    if history.origin != Vec3::zeros() {
        writeln!(out, "\npart = Pos{} * part.part", vector(&history.origin))?;
    }
    Ok(())
}

fn lines_of(script: &Script, step: &Step) -> Lines {
    let with_mode = |arguments: &[&str]| {
        arguments
            .iter()
            .map(|&text| text.to_owned())
            .chain(mode(step.effect))
            .collect()
    };
    match &step.operation {
        Operation::Hole(hole) => drilled(script, hole),
        Operation::Mirror { of, axis } => {
            let about = format!("about=Plane.{}", ["YZ", "XZ", "XY"][*axis]);
            call(
                "mirror",
                with_mode(&[&script.history.steps[*of].name, &about]),
            )
        }
        Operation::Extrude {
            frame,
            sketch,
            ends,
            draft,
        } => {
            let (start, amount, both) = match *ends {
                [None, None] => (ORIGIN[0], "through".into(), true),
                [Some(from), None] => (from, "through".into(), false),
                [None, Some(to)] => (to, "-through".into(), false),
                [Some(from), Some(to)] if draft.is_some_and(|draft| draft.wide_end == 1) => {
                    (to, script.difference(from, to), false)
                }
                [Some(from), Some(to)] if from == to.times(-1.0) && draft.is_none() => {
                    (ORIGIN[0], script.value(to), true)
                }
                [Some(from), Some(to)] => (from, script.difference(to, from), false),
            };
            let on = Some(offset(script, frame, start)).filter(|plane| plane != "Plane.XY");
            let both = if both { ", both=True" } else { "" };
            let taper = draft.map_or(String::new(), |draft| {
                format!(", taper={}", script.value(draft.degrees))
            });

            let steps = &script.history.steps;
            let is_mirrored = steps.iter().any(|other| matches!(other.operation, Operation::Mirror { of, .. } if steps[of].name == step.name));
            let function = if is_mirrored {
                format!("{} = extrude", step.name)
            } else {
                "extrude".into()
            };
            [
                within(
                    format!("BuildSketch({})", on.unwrap_or_default()),
                    drawn(script, sketch),
                ),
                call(
                    &function,
                    with_mode(&[&format!("amount={amount}{both}{taper}")]),
                ),
            ]
            .concat()
        }
        Operation::Revolve {
            frame,
            sketch,
            axes,
            seam,
        } if *axes == Pattern::once() && frame.axes()[2].is_some() => {
            let axis = frame.axes()[2].unwrap_or(0);
            let heading = meridian(axis, *seam);
            [
                within(heading, drawn(script, sketch)),
                call(
                    "revolve",
                    with_mode(&[&format!("axis=Axis.{}", ["X", "Y", "Z"][axis])]),
                ),
            ]
            .concat()
        }
        Operation::Revolve {
            frame,
            sketch,
            axes,
            seam,
        } => {
            let turned = [
                within(meridian(2, *seam), drawn(script, sketch)),
                vec!["revolve(axis=Axis.Z)".into()],
            ]
            .concat();
            let mut placed = at(
                script,
                axes,
                call("add", with_mode(&[&format!("{}.part", step.name)])),
            );
            if frame.axes()[2] != Some(2) {
                placed = within(format!("Locations({})", plane(frame)), placed);
            }
            [
                within(
                    format!("BuildPart(mode=Mode.PRIVATE) as {}", step.name),
                    turned,
                ),
                placed,
            ]
            .concat()
        }
        Operation::Blend {
            is_round,
            size,
            edges,
        } => {
            let mut lines = call(
                "edges = edges_at",
                edges
                    .iter()
                    .map(|place| format!("({})", script.list(place)))
                    .collect(),
            );
            let function = if *is_round { "fillet" } else { "chamfer" };
            let blend = format!("{function}(edges, {})", script.value(*size));

            // A step that grazes a face leaves edges that a kernel may not blend. The rest still stands.
            if script.history.steps.iter().any(|other| other.grazes) {
                let message = format!("{} could not be made, and is left out", step.name);
                lines.extend([
                    "try:".into(),
                    format!("{INDENT}{blend}"),
                    "except ValueError:".into(),
                    format!("{INDENT}print(\"{message}\")"),
                ]);
            } else {
                lines.push(blend);
            }
            lines
        }
    }
}

/// The heading of a sketch that is revolved about an axis.
fn meridian(axis: usize, seam: u32) -> String {
    let plane = ["YX", "ZY", "XZ"][axis];
    let [x, y, z] = [0, 1, 2].map(|own| if own == axis { seam } else { 0 });
    match seam {
        0 => format!("BuildSketch(Plane.{plane})"),
        _ => format!("BuildSketch(Plane.{plane}.rotated(({x}, {y}, {z})))"),
    }
}

fn offset(script: &Script, frame: &Frame, height: Value) -> String {
    match height == ORIGIN[0] {
        true => plane(frame),
        false => format!("{}.offset({})", plane(frame), script.value(height)),
    }
}

fn drilled(script: &Script, hole: &Drilling) -> Lines {
    let (radius, depth) = (script.value(hole.radius), script.depth(hole));
    let (name, sizes) = match hole.mouth {
        Mouth::Plain => ("Hole", Vec::new()),
        Mouth::Counterbore { radius, depth } => (
            "CounterBoreHole",
            vec![script.value(radius), script.value(depth)],
        ),
        Mouth::Countersink { radius, degrees } => (
            "CounterSinkHole",
            vec![
                script.value(radius),
                format!("counter_sink_angle={}", script.value(degrees)),
            ],
        ),
    };
    let arguments = std::iter::once(radius.clone())
        .chain(sizes)
        .chain(depth.iter().map(|depth| format!("depth={depth}")));
    let mut lines = call(name, arguments.collect());

    if let Some((tip, depth)) = hole.tip.zip(depth) {
        let height = format!("{radius} / tan(radians({}))", script.value(tip.times(0.5)));
        let cone = [
            "0",
            &radius,
            &height,
            "align=(Align.CENTER, Align.CENTER, Align.MAX)",
            "mode=Mode.SUBTRACT",
        ];
        let depth = if depth.contains(' ') {
            format!("({depth})")
        } else {
            depth
        };
        lines.extend(within(
            format!("Locations((0, 0, -{depth}))"),
            call("Cone", cone.map(String::from).into()),
        ));
    }
    if hole.is_from_below {
        lines = within("Locations(Rot(X=180))".into(), lines);
    }

    let lines = at(script, &hole.places, lines);
    match offset(script, &hole.frame, hole.level).as_str() {
        "Plane.XY" => lines,
        plane => within(format!("Locations({plane})"), lines),
    }
}
