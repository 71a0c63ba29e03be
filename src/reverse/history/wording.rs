//! From recovered geometry to named steps with parameters.

use super::body::Body;
use super::features::{
    Drilling, Effect, History, Mouth, Operation, Parameter, Reach, Step, Taper, Value,
};
use super::figures::Sketcher;
use super::holes::Hole;
use super::idioms::{Idiom, idioms};
use super::naming::{Names, Quantity};
use super::recover::Recovered;
use super::sketch::Outline;
use super::steps::{Blend, Motion, Sweep};
use crate::geometry::Primitive;

/// `given` has the name that a spec gives each face, if it gives one.
pub fn word(body: &Body, recovered: Recovered, given: &[Option<String>]) -> History {
    let idioms = idioms(body, &recovered);
    let mut names = Names::new(body.tolerance, body.bounds);
    names.given = body
        .faces
        .iter()
        .zip(given)
        .filter_map(|(face, name)| {
            let (shape, name) = (face.shape?, identifier(name.as_ref()?)?);
            let axis = shape.axis.iamax();
            match shape.kind {
                Primitive::Plane => Some((
                    (Quantity::Coordinate(axis), face.places.first()?[axis]),
                    name,
                )),
                _ => Some(((Quantity::Radius, shape.tightest_radius()?), name)),
            }
        })
        .collect();

    steps(&recovered, &idioms, &mut names);
    names.begin_again();
    let steps = steps(&recovered, &idioms, &mut names);
    let rounded = |parameter: &Parameter| Parameter {
        value: names.rounded(parameter.value),
        ..parameter.clone()
    };
    History {
        origin: body.origin,
        steps,
        parameters: names.parameters.iter().map(rounded).collect(),
        missed: recovered.missed,
        through: (2.0 * (body.size() + body.bounds[0].norm())).ceil() as u64,
    }
}

/// A name as a script may have it. One that only counts faces, as `plane12` does, says nothing.
fn identifier(name: &str) -> Option<String> {
    const MAX_LENGTH: usize = 40;
    const COUNTED: [&str; 10] = [
        "plane", "hole", "boss", "cylinder", "cone", "sphere", "torus", "fillet", "thread", "face",
    ];

    let plain = name.chars().map(|c| {
        if c.is_ascii_alphanumeric() {
            c.to_ascii_lowercase()
        } else {
            ' '
        }
    });
    let plain = plain
        .take(MAX_LENGTH)
        .collect::<String>()
        .split_whitespace()
        .collect::<Vec<_>>()
        .join("_");
    let is_counted =
        COUNTED.contains(&plain.trim_end_matches(|c: char| c.is_ascii_digit() || c == '_'));
    (plain.starts_with(|first: char| first.is_ascii_alphabetic()) && !is_counted).then_some(plain)
}

fn noun(sweep: &Sweep, idiom: &Idiom, is_first: bool) -> &'static str {
    let is_round = sweep.sketch.iter().all(|outline| outline.0.len() == 1);
    let goes_through = sweep.range.iter().all(|end| end.is_infinite());
    match (&sweep.motion, sweep.is_cut) {
        _ if matches!(idiom, Idiom::Trim(_)) => "outline",
        _ if matches!(idiom, Idiom::Hole(_)) => "hole",
        _ if matches!(idiom, Idiom::Mirror { .. }) => "image",
        (Motion::Extrusion, false) if is_first => "base",
        (Motion::Revolution(_), false) if is_first => "body",
        (Motion::Extrusion, false) if !is_round => "pad",
        (_, false) => "boss",
        (Motion::Revolution(_), true) => "recess",
        _ if is_round => "hole",
        _ if goes_through => "cutout",
        _ => "pocket",
    }
}

fn steps(recovered: &Recovered, idioms: &[Idiom], names: &mut Names) -> Vec<Step> {
    let sweeps = recovered
        .sweeps
        .iter()
        .enumerate()
        .map(|(at, sweep)| noun(sweep, &idioms[at], at == 0));
    let blends = recovered
        .blends
        .iter()
        .map(|blend| if blend.is_round { "fillet" } else { "chamfer" });
    let nouns: Vec<&str> = sweeps.chain(blends).collect();

    let step = |at: usize| {
        let alike = |others: &[&str]| others.iter().filter(|other| **other == nouns[at]).count();
        let name = if alike(&nouns) > 1 {
            format!("{}{}", nouns[at], alike(&nouns[..=at]))
        } else {
            nouns[at].into()
        };
        names.step.clone_from(&name);
        let graze = recovered.grazing.iter().find(|graze| graze.step == at);
        let (operation, effect, faces, outlines) = match recovered.sweeps.get(at) {
            Some(sweep) => {
                let (sketch, effect) = match &idioms[at] {
                    Idiom::Trim(kept) => (kept, Effect::Trim),
                    _ => (&sweep.sketch, Effect::of(sweep.is_cut)),
                };
                let operation = match idioms[at] {
                    Idiom::Hole(ref hole) => drilled(hole, names),
                    Idiom::Mirror { of, axis } => mirrored(sweep, of, axis, names),
                    _ => swept(sweep, sketch, graze.map_or(0, |graze| graze.seam), names),
                };
                (operation, effect, &recovered.made[at], sketch.clone())
            }
            None => {
                let blend = &recovered.blends[at - recovered.sweeps.len()];
                (blended(blend, names), Effect::Add, &blend.faces, Vec::new())
            }
        };
        Step {
            name,
            operation,
            effect,
            grazes: graze.is_some(),
            faces: faces.clone(),
            parameters: std::mem::take(&mut names.used),
            outlines,
        }
    };
    (0..nouns.len()).map(step).collect()
}

fn extruded(sweep: &Sweep, sketch: &[Outline], names: &mut Names) -> Operation {
    let [u, v, w] = sweep.frame.axes();
    let wide_end = sweep.draft.map(|draft| usize::from(draft.degrees > 0.0));
    let section = |outline: &Outline| match wide_end {
        Some(end) => outline.grown(sweep.growth(sweep.range[end])),
        None => outline.clone(),
    };
    let mut across = Sketcher {
        names,
        axes: [u, v],
        is_revolved: false,
    };
    let sketch = across.regions(&sketch.iter().map(section).collect::<Vec<_>>());

    let role = (sweep.range[0] == 0.0).then_some(if sweep.is_cut { "depth" } else { "thickness" });
    let ends = sweep.range.map(|end| {
        end.is_finite()
            .then(|| names.coordinate_called(role, w, end))
    });
    let draft = sweep.draft.zip(wide_end).map(|(draft, wide_end)| Taper {
        degrees: names.length("draft", draft.degrees.abs()),
        wide_end,
        is_convex: sweep.sketch.iter().all(Outline::is_convex),
    });
    Operation::Extrude {
        frame: sweep.frame,
        sketch,
        ends,
        draft,
    }
}

fn drilled(hole: &Hole, names: &mut Names) -> Operation {
    let [u, v, w] = hole.frame.axes();
    let radius = names.radius_of_a_diameter(hole.radius);
    let (mouth, widest) = match hole.mouth {
        Mouth::Plain => (Mouth::Plain, hole.radius),
        Mouth::Counterbore {
            radius: wide,
            depth,
        } => {
            let radius = names.value(Quantity::Radius, wide, "counterbore_diameter", 2.0);
            let depth = names.length("counterbore_depth", depth);
            (Mouth::Counterbore { radius, depth }, wide)
        }
        Mouth::Countersink {
            radius: wide,
            degrees,
        } => {
            let radius = names.value(Quantity::Radius, wide, "countersink_diameter", 2.0);
            let degrees = names.length("countersink_angle", degrees);
            (Mouth::Countersink { radius, degrees }, wide)
        }
    };
    for &centre in &hole.centres {
        names.note_round([u, v], centre.into(), hole.radius);
        names.note_round([u, v], centre.into(), widest);
    }

    let reach = match hole.depth {
        None => Reach::Through,
        Some(depth) if hole.is_blind => Reach::Depth(names.length("depth", depth)),
        Some(depth) => Reach::UpTo(names.coordinate(w, hole.level - hole.sense * depth)),
    };
    let is_at_any_level = matches!((mouth, reach), (Mouth::Plain, Reach::Through));
    Operation::Hole(Box::new(Drilling {
        frame: hole.frame,
        level: if is_at_any_level {
            Value::Number(0.0)
        } else {
            names.coordinate(w, hole.level)
        },
        is_from_below: hole.sense < 0.0 && !is_at_any_level,
        radius,
        mouth,
        reach,
        tip: hole.tip.map(|degrees| names.length("tip_angle", degrees)),
        places: Sketcher {
            names,
            axes: [u, v],
            is_revolved: false,
        }
        .pattern(&hole.centres),
    }))
}

/// The image's coordinates are noted, so that faces which are level with it stay so.
fn mirrored(image: &Sweep, of: usize, axis: usize, names: &mut Names) -> Operation {
    let [u, v, w] = image.frame.axes();
    for end in image.range.into_iter().filter(|end| end.is_finite()) {
        names.note_coordinate(w, end);
    }
    let mut across = Sketcher {
        names,
        axes: [u, v],
        is_revolved: false,
    };
    for stroke in image.sketch.iter().flat_map(|outline| &outline.0) {
        across.note(&stroke.ends[0]);
    }
    Operation::Mirror { of, axis }
}

fn swept(sweep: &Sweep, sketch: &[Outline], seam: u32, names: &mut Names) -> Operation {
    let Motion::Revolution(centres) = &sweep.motion else {
        return extruded(sweep, sketch, names);
    };
    let (frame, [u, v, w]) = (sweep.frame, sweep.frame.axes());
    let mut across = Sketcher {
        names,
        axes: [u, v],
        is_revolved: false,
    };
    let axes = across.pattern(centres);
    for (centre, stroke) in centres.iter().flat_map(|centre| {
        sweep
            .sketch
            .iter()
            .flat_map(|outline| &outline.0)
            .map(move |stroke| (centre, stroke))
    }) {
        if stroke.ends[0].x > names.tolerance {
            names.note_round([u, v], (*centre).into(), stroke.ends[0].x);
        }
    }
    let mut along = Sketcher {
        names,
        axes: [None, w],
        is_revolved: true,
    };
    Operation::Revolve {
        frame,
        sketch: along.regions(&sweep.sketch),
        axes,
        seam,
    }
}

fn blended(blend: &Blend, names: &mut Names) -> Operation {
    let place = |edge: &crate::geometry::Vec3| -> [Value; 3] {
        [0, 1, 2].map(|axis| names.known_coordinate(axis, edge[axis]))
    };
    let edges = blend.edges.iter().map(place).collect();
    Operation::Blend {
        is_round: blend.is_round,
        size: names.length(if blend.is_round { "radius" } else { "size" }, blend.size),
        edges,
    }
}
