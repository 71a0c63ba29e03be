//! First parameters for a freeform, where its points are the vertices of labelled triangles.

use crate::geometry::Similarity;
use crate::language::ir::Fitting;
use crate::mesh::{Layout, Triangle};
use crate::metrology::part::tag_of;
use crate::pipeline::load::Clouds;

/// More would take longer to lay flat than to fit, and are dense enough to show their own order.
const MAX_TRIANGLES: usize = 200_000;

pub fn layout_of(fitting: &Fitting, clouds: &Clouds, frame: Similarity) -> Option<Layout> {
    let [source] = &fitting.sources[..] else {
        return None;
    };
    let mesh = clouds[source.file].as_ref()?.mesh.as_ref()?;
    let labelled = source
        .labels
        .iter()
        .filter_map(|label| mesh.labelled.get(&tag_of(label)));
    let triangles: Vec<Triangle> = labelled
        .flatten()
        .map(|&at| mesh.triangles[at as usize])
        .collect();

    let place_of = |corner: usize| frame.inward(&mesh.vertices[corner]);
    (triangles.len() <= MAX_TRIANGLES).then(|| Layout::of(place_of, &triangles))?
}
