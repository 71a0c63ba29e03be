//! The points of a region, parted by the model's faces.

use rustc_hash::FxHashSet;

use crate::fit::PrincipalAxes;
use crate::geometry::Vec3;
use crate::geometry::cloud::{Points, key_of};
use crate::language::ir::ObjectId;
use crate::metrology::nominal::Region;
use crate::metrology::part::Part;

/// A region's points face by face, with their middles. Each keeps to its own face however the frame moves.
pub fn pieces(part: &Part, id: ObjectId, region: &Region) -> Vec<(Region, Points, Vec3)> {
    let sources = part.model.objects[id]
        .fitting()
        .map_or(&[][..], |fitting| &fitting.sources);
    let cloud = sources
        .first()
        .and_then(|source| part.clouds[source.file].as_ref());
    let is_cropped = sources.iter().any(|source| !source.is_whole());
    let own = part.features[id]
        .observed
        .iter()
        .filter(|_| is_cropped)
        .flat_map(|observed| observed.points.iter());
    let own: FxHashSet<_> = own.map(|point| key_of(&point)).collect();

    let piece = |(tag, faces): (_, Region)| {
        let mut points = cloud?.select(&[tag]).ok()?.in_frame(part.frame);
        if is_cropped {
            points = points.filter(|point| own.contains(&key_of(point)));
        }
        let middle = (!points.is_empty()).then(|| PrincipalAxes::of(&points).centroid)?;
        Some((faces, points, middle))
    };
    region.by_number().into_iter().filter_map(piece).collect()
}
