//! A history as a script for OpenSCAD, which has no fillets or chamfers on a solid's edges.

mod helpers;
mod sketches;

use std::io::{self, Write};

use super::terms::{Script, number};
use crate::geometry::Vec3;
use crate::reverse::history::Frame;
use crate::reverse::history::features::{
    Drilling, Effect, Mouth, ORIGIN, Operation, Region, Step, Value,
};
use sketches::{at, figure};

fn is_a_blend(step: &&Step) -> bool {
    matches!(step.operation, Operation::Blend { .. })
}

/// The names of the steps that it cannot say.
pub fn left_out(history: &crate::reverse::history::History) -> Vec<&str> {
    history
        .steps
        .iter()
        .filter(is_a_blend)
        .map(|step| step.name.as_str())
        .collect()
}

pub fn write(out: &mut dyn Write, script: &Script) -> io::Result<()> {
    let history = script.history;
    let (comment, parameters) = script.opening("//", ";", &left_out(script.history));
    write!(
        out,
        "{comment}\n{parameters}through = {};\n$fa = 4;\n$fs = 0.01;\n",
        history.through
    )?;

    let steps: Vec<&Step> = history
        .steps
        .iter()
        .filter(|step| !is_a_blend(step))
        .collect();
    let modules: String = steps
        .iter()
        .map(|step| format!("\nmodule {}()\n    {}\n", step.name, solid(script, step)))
        .collect();
    let helpers = helpers::called_by(&modules);
    if !helpers.is_empty() {
        write!(out, "\n{helpers}")?;
    }

    let whole = combined(
        steps
            .iter()
            .map(|step| (step.effect, format!("{}();", step.name))),
    );
    writeln!(out, "{modules}\n{}{whole}", shifted(&history.origin))
}

fn shifted(origin: &Vec3) -> String {
    if *origin == Vec3::zeros() {
        return String::new();
    }
    format!(
        "translate([{}, {}, {}]) ",
        number(origin.x),
        number(origin.y),
        number(origin.z)
    )
}

/// Each item is added to all before it, or cut from them.
fn combined(items: impl Iterator<Item = (Effect, String)>) -> String {
    let items: Vec<(Effect, String)> = items.collect();
    let mut whole = String::new();
    for run in items.chunk_by(|a, b| a.0 == b.0) {
        let members: Vec<&str> = std::iter::once(whole.as_str())
            .chain(run.iter().map(|item| item.1.as_str()))
            .filter(|text| !text.is_empty())
            .collect();
        whole = match members[..] {
            [only] => only.into(),
            _ => format!(
                "{}() {{\n    {}\n}}",
                match run[0].0 {
                    Effect::Add => "union",
                    Effect::Cut => "difference",
                    Effect::Trim => "intersection",
                },
                members.join("\n").replace('\n', "\n    ")
            ),
        };
    }
    whole
}

fn turned_into(frame: &Frame) -> String {
    if frame.axes()[2] == Some(2) {
        return String::new();
    }
    let row = |axis: usize| format!("[{}, 0]", frame.0.map(|own| number(own[axis])).join(", "));
    format!("multmatrix([{}]) ", [0, 1, 2].map(row).join(", "))
}

fn solid(script: &Script, step: &Step) -> String {
    let drawn = |sketch: &[Region]| {
        let region = |region: &Region| {
            (
                Effect::of(region.is_taken_away),
                at(script, &region.places) + &figure(script, &region.figure),
            )
        };
        combined(sketch.iter().map(region)).replace('\n', "\n    ")
    };
    match &step.operation {
        Operation::Hole(hole) => drilled(script, hole),
        Operation::Mirror { of, axis } => {
            format!(
                "mirror({}) {}();",
                ["[1, 0, 0]", "[0, 1, 0]", "[0, 0, 1]"][*axis],
                script.history.steps[*of].name
            )
        }
        Operation::Extrude {
            frame,
            sketch,
            ends,
            draft,
        } => {
            let far = script.history.through as f64;
            let [from, to] = [
                ends[0].unwrap_or(Value::Number(-far)),
                ends[1].unwrap_or(Value::Number(far)),
            ];
            let start = match draft.is_some_and(|draft| draft.wide_end == 1) {
                true => lifted(script, to) + "mirror([0, 0, 1]) ",
                false => lifted(script, from),
            };
            let height = script.difference(to, from);
            let sweep = match draft {
                Some(draft) => {
                    let module = if draft.is_convex {
                        "tapered"
                    } else {
                        "drafted"
                    };
                    format!("{module}({height}, {})", script.value(draft.degrees))
                }
                None => format!("linear_extrude({height})"),
            };
            format!("{}{start}{sweep} {}", turned_into(frame), drawn(sketch))
        }
        Operation::Revolve {
            frame,
            sketch,
            axes,
            ..
        } => format!(
            "{}{}rotate_extrude() {}",
            turned_into(frame),
            at(script, axes),
            drawn(sketch)
        ),
        Operation::Blend { .. } => String::new(),
    }
}

fn lifted(script: &Script, height: Value) -> String {
    match height == ORIGIN[0] {
        true => String::new(),
        false => format!("translate([0, 0, {}]) ", script.value(height)),
    }
}

/// Like build123d's, a hole reaches as far above its mouth as below it.
fn drilled(script: &Script, hole: &Drilling) -> String {
    let radius = script.value(hole.radius);
    let cone = |radius: &str, degrees: Value| {
        format!(
            "mirror([0, 0, 1]) cylinder({radius} / tan({}), {radius}, 0);",
            script.value(degrees.times(0.5))
        )
    };

    let mut parts = vec![format!("cylinder(2 * depth, r = {radius}, center = true);")];
    match hole.mouth {
        Mouth::Plain => {}
        Mouth::Counterbore { radius, depth } => parts.push(format!(
            "{}cylinder(depth + {}, r = {});",
            lifted(script, depth.times(-1.0)),
            script.value(depth),
            script.value(radius)
        )),
        Mouth::Countersink { radius, degrees } => {
            let radius = script.value(radius);
            parts.extend([
                format!("cylinder(depth, r = {radius});"),
                cone(&radius, degrees),
            ]);
        }
    }
    parts.extend(
        hole.tip
            .map(|tip| format!("translate([0, 0, -depth]) {}", cone(&radius, tip))),
    );

    format!(
        "{}{}{}{}let(depth = {}) {{\n        {}\n    }}",
        turned_into(&hole.frame),
        lifted(script, hole.level),
        at(script, &hole.places),
        if hole.is_from_below {
            "mirror([0, 0, 1]) "
        } else {
            ""
        },
        script.depth(hole).unwrap_or("through".into()),
        parts.join("\n        ")
    )
}
