//! `recfit init`: from a raw scan to a spec to edit.

use std::io::{self, Write};
use std::sync::Arc;

use super::arguments::Init;
use super::console::{Bar, Exit, fail, print, show_messages, wrong_call};
use crate::cloud::{Cloud, ReadOptions};
use crate::diagnostic::{counted, excerpt};
use crate::disk::{cause, replace, same_file};
use crate::inspect::brief;
use crate::ir::{Disk, Kind, LengthUnit};
use crate::output::{self, Subject};
use crate::pipeline::{Checked, Options};
use crate::segment::{Face, Segmentation, segment};
use crate::solve::Progress;

pub fn run(arguments: &Init) -> Exit {
    let Init {
        scan,
        output: folder,
        ..
    } = arguments;
    let [spec, points, report] =
        ["part.rec", "points.ply", "report.html"].map(|name| folder.join(name));
    if let Some(taken) = [&spec, &points, &report]
        .into_iter()
        .find(|path| same_file(path, scan) || path.exists() && !arguments.force)
    {
        let why = if same_file(taken, scan) {
            "is the scan itself; choose another folder"
        } else {
            "is already there; `--force` replaces it"
        };
        return wrong_call(&format!("`{}` {why}", taken.display()), false);
    }
    let bar = Bar::start();
    let outcome = make(
        arguments,
        [&spec, &points, &report],
        &(bar.clone() as Arc<dyn Progress>),
    );
    bar.finish();
    match outcome {
        Ok((summary, None)) => print(&summary),
        Ok((summary, Some(unsolved))) => {
            show_messages(&unsolved, Default::default(), false);
            print(&summary).max(Exit::of(&unsolved.report))
        }
        Err(message) => fail(&message),
    }
}

/// The summary, and the outcome of the solve if it failed.
fn make(
    arguments: &Init,
    [spec, points, report]: [&std::path::Path; 3],
    progress: &Arc<dyn Progress>,
) -> Result<(String, Option<crate::pipeline::Outcome>), String> {
    let (scan, unit, max_points) = (
        &arguments.scan,
        arguments.units,
        arguments.limits.max_points,
    );
    progress.phase("reading", None);
    let columns = arguments.columns.as_ref().map(|columns| {
        columns
            .iter()
            .map(|&column| usize::from(column) - 1)
            .collect()
    });
    let how = ReadOptions {
        wanted_unit: unit.convert(1.0, LengthUnit::Um) as u32,
        columns,
        max_points,
        ..ReadOptions::default()
    };
    let cloud = Cloud::read(scan, &how).map_err(|fault| {
        let help = fault.help.as_ref().map(|help| {
            if help.contains("columns") {
                "say which columns hold x, y and z, as in `--columns 2,3,4`"
            } else {
                help
            }
        });
        fault.message(scan) + &help.map_or(String::new(), |help| format!("\n  help: {help}"))
    })?;
    let found = segment(&cloud.all, cloud.mesh.as_ref(), &**progress)
        .map_err(|why| format!("no faces were found in `{}`: {why}", scan.display()))?;
    let unwritable = |path: &std::path::Path, error: io::Error| {
        format!("cannot write `{}`: {}", path.display(), cause(&error))
    };
    std::fs::create_dir_all(&arguments.output)
        .map_err(|error| unwritable(&arguments.output, error))?;
    replace(points, |out| write_points(out, &cloud, &found))
        .map_err(|error| unwritable(points, error))?;
    let (name, unassigned) = (
        scan.file_stem().unwrap_or_default().to_string_lossy(),
        found
            .point_labels
            .iter()
            .filter(|&&label| label == 0)
            .count(),
    );
    let count = format!(
        "{} in {}; {unassigned} on no face",
        counted(found.faces.len(), "face"),
        counted(cloud.all.len(), "point")
    );
    let mut text = starter(&name, &count, &found, unit);
    let write_spec = |text: &str| {
        replace(spec, |out| {
            out.write_all(
                crate::syntax::format(text)
                    .unwrap_or_else(|_| text.into())
                    .as_bytes(),
            )
        })
        .map_err(|error| unwritable(spec, error))
    };
    write_spec(&text)?;
    let options = Options {
        max_points,
        ..Options::default()
    };
    let mut outcome = Checked::new(spec, &Disk).solve(&options, progress);
    if outcome.report.has_errors() {
        // A face that its own points do not settle must not keep the rest from solving.
        let errors: Vec<_> = outcome
            .diagnostics
            .iter()
            .filter(|diagnostic| diagnostic.is_error())
            .map(|error| outcome.sources.line(error.span))
            .collect();
        let keep = |(number, line): (usize, &str)| {
            if errors.contains(&number) {
                format!("# does not solve: {line}\n")
            } else {
                format!("{line}\n")
            }
        };
        text = (1..).zip(text.lines()).map(keep).collect();
        write_spec(&text)?;
        outcome = Checked::new(spec, &Disk).solve(&options, progress);
    }
    let summary = format!("{count}\nwrote {} and {}", spec.display(), points.display());
    if outcome.report.has_errors() {
        return Ok((summary + "\n", Some(outcome)));
    }
    output::write(
        report,
        &Subject {
            name: &name,
            report: &outcome.report,
            part: outcome.part.as_ref(),
            sources: &outcome.sources,
        },
    )
    .map_err(|error| unwritable(report, error))?;
    if let Some(lines) = Checked::new(spec, &Disk)
        .suggest(&options, 1.0, None, progress)
        .ok()
        .filter(|lines| !lines.is_empty())
    {
        let quiet = lines.lines().map(|line| {
            if line.is_empty() {
                "\n".into()
            } else if line.starts_with('#') {
                format!("#{line}\n")
            } else {
                format!("# {line}\n")
            }
        });
        write_spec(&format!(
            "{text}\n## The points support these constraints. Take the `#` from those that the designer meant.\n{}",
            quiet.collect::<String>()
        ))?;
    }
    Ok((
        format!(
            "{summary}\nopen {} to see which face is which\n",
            report.display()
        ),
        None,
    ))
}

fn starter(name: &str, count: &str, found: &Segmentation, unit: LengthUnit) -> String {
    let (title, unit) = (excerpt(name).replace('"', "'"), unit.name());
    let label = if found.triangle_labels.is_empty() {
        "segment"
    } else {
        "face"
    };
    let mut text = format!(
        "# {count}. Noise is about {} {unit}, and spacing {} {unit}.\n\n",
        brief(found.noise),
        brief(found.spacing)
    );
    text += &format!(
        "part \"{title}\"\nunits {unit}\n\npoints scan = \"points.ply\" label {label}\n\n"
    );
    for (
        number,
        Face {
            kind,
            shape,
            points,
            rms,
        },
    ) in (1..).zip(&found.faces)
    {
        let (kind, [first, second]) = (Kind::of(*kind), shape.size);
        let size = match kind {
            Kind::Plane => String::new(),
            Kind::Cone => format!("half angle {}°, ", brief(second.abs().to_degrees())),
            Kind::Torus => format!("radii {} and {}, ", brief(first), brief(second)),
            _ => format!("Ø {}, ", brief(2.0 * first)),
        };
        text += &format!(
            "{} f{number} from scan[{number}]  # {size}{}, rms {rms:.1e}\n",
            kind.word(),
            counted(*points, "point")
        );
    }
    text
}

/// The scan's points in their order. A mesh keeps its triangles, which are labelled too: a vertex can be on several faces.
fn write_points(out: &mut dyn Write, cloud: &Cloud, found: &Segmentation) -> io::Result<()> {
    writeln!(
        out,
        "ply\nformat binary_little_endian 1.0\nelement vertex {}",
        cloud.all.len()
    )?;
    writeln!(
        out,
        "property double x\nproperty double y\nproperty double z\nproperty int segment"
    )?;
    if let Some(mesh) = &cloud.mesh {
        writeln!(
            out,
            "element face {}\nproperty list uchar int vertex_indices\nproperty int face",
            mesh.triangles.len()
        )?;
    }
    writeln!(out, "end_header")?;
    for (point, label) in cloud.all.iter().zip(&found.point_labels) {
        out.write_all(<[f64; 3]>::from(point).map(f64::to_le_bytes).as_flattened())?;
        out.write_all(&label.to_le_bytes())?;
    }
    for (&[a, b, c], &label) in cloud
        .mesh
        .iter()
        .flat_map(|mesh| &mesh.triangles)
        .zip(&found.triangle_labels)
    {
        out.write_all(&[3])?;
        out.write_all([a, b, c, label].map(u32::to_le_bytes).as_flattened())?;
    }
    Ok(())
}
