//! How exact an export's corners are. A mesh that was moved or saved again hides the rounding of its first
//! file, so that is measured too. Every tolerance is put on one ladder, so that it is the same in any pose.

use std::ops::Range;

use super::curved::Search;
use super::evidence::{EXPORTER_ERROR, Tessellation, Tolerances};
use crate::base::numeric::{evenly, median, quantile};
use crate::geometry::Primitive;
use crate::mesh::HalfEdgeMesh;
use crate::reverse::segment::Settings;

/// A corner may be this many times the rounding of one coordinate from a surface fitted to such corners.
const PRECISION_FACTOR: f64 = 4.0;
/// The ladder's lowest rung, as a share of the part's size. It suits single floats near the origin.
/// Each rung is twice the one below.
const FINEST: f64 = 3e-7;
/// The rung that suits six printed digits.
const SIX_DIGITS: f64 = 16.0 * FINEST;
/// How far such numbers scatter about a cylinder, as shares of the part's size. Single floats scatter less,
/// and the corners of a free shape more.
const PRINTED_SCATTER: Range<f64> = 5e-8..1.5e-6;
/// The tolerance for them, in such scatters. One more digit before the point makes a rounding ten times as large.
const PRINTED_FACTOR: f64 = 20.0;

/// The tolerances with which to search.
pub struct Rounding {
    pub fine: Tolerances,
    /// Where the corners may be less exact than the file makes them seem.
    pub coarse: Option<Tolerances>,
    /// The file's own, where `fine` is wider. A slight taper scatters about a cylinder as rounding does.
    pub as_written: Option<Tolerances>,
}

impl Rounding {
    /// `precision` is the file's own rounding.
    pub fn of(mesh: &HalfEdgeMesh, settings: &Settings, precision: f64, size: f64) -> Self {
        const MIN_STRIPS: usize = 5;
        /// Of the strips. One along an axis is rounded in fewer coordinates, and scatters less.
        const MOST: f64 = 0.7;

        let rung = |tolerance: f64| {
            let finest = FINEST * size;
            finest * (tolerance / finest).log2().round().max(0.0).exp2()
        };
        // Coarse rounding must not flatten the chords of a curve. A plane that it breaks up is joined again later.
        let tolerances = |of_facets: f64, of_surfaces: f64| Tolerances {
            facet: of_facets.min(EXPORTER_ERROR * size),
            surface: settings.tolerance.unwrap_or(of_surfaces.max(of_facets)),
        };

        // Facets as wide as these are the same whether the rounding is hidden or not.
        let widest = tolerances(SIX_DIGITS * size, 0.0);
        let mut scatters = scatter_of_strips(&Tessellation::new(mesh, settings, widest, size));
        if scatters.len() < MIN_STRIPS {
            scatters.clear();
        }
        let written = rung(PRECISION_FACTOR * precision);
        let hidden = rung(PRECISION_FACTOR * quantile(scatters.iter().copied(), MOST));

        // Without cylinders nothing shows that the numbers were not printed.
        let mut of_printing = scatters.clone();
        of_printing.retain(|scatter| PRINTED_SCATTER.contains(&(scatter / size)));
        let may_be_printed = 2 * of_printing.len() >= scatters.len();
        let printed = rung(PRINTED_FACTOR * median(of_printing)).max(SIX_DIGITS * size);
        if may_be_printed {
            return Self {
                fine: tolerances(written, hidden),
                coarse: (written < printed).then(|| tolerances(printed, hidden)),
                as_written: (written < hidden).then(|| tolerances(written, written)),
            };
        }

        // A wider scatter is an exporter's own error, or else a free shape's.
        Self {
            fine: tolerances(written, written),
            coarse: (written < hidden).then(|| tolerances(written, hidden)),
            as_written: None,
        }
    }
}

/// How far the corners of strips are from their cylinders, where they lie on any.
fn scatter_of_strips(tessellation: &Tessellation) -> Vec<f64> {
    const STRIPS: usize = 200;
    const MIN_CORNERS: usize = 12;
    /// As a share of the part's size. A strip that scatters more is on no cylinder.
    const MAX_SCATTER: f64 = 1e-5;

    let search = Search::new(tessellation);
    let scatter = |seed: usize| {
        let strip = search.strip(seed);
        let corners = tessellation.ridge_corners_of(&strip);
        if corners.len() < MIN_CORNERS {
            return None;
        }
        let fit = tessellation
            .oriented(&corners, &strip)
            .fit(Primitive::Cylinder, &[])?;
        (fit.deviation < MAX_SCATTER * tessellation.size).then_some(fit.deviation)
    };

    let is_a_chord = |&facet: &usize| {
        tessellation.facets[facet].corners.len() > 3 && !tessellation.is_flat_face(facet)
    };
    let chords: Vec<usize> = (0..tessellation.facets.len()).filter(is_a_chord).collect();
    evenly(&chords, STRIPS).filter_map(scatter).collect()
}
