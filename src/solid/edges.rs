//! The solid's edges: each border moved onto its two surfaces, and made a line, an arc or a spline.

use super::borders::Border;
use super::meeting::{Contact, Meeting, snap};
use super::surface::{Rung, Surface};
use super::vertices::Vertex;
use crate::brep::{Curve, bezier, tangents};
use crate::geometry::Vec3;
use crate::numeric::largest;

/// Points along an edge of a scan are at least this many spacings apart.
const SCAN_STEP: f64 = 0.9;
/// A line or arc may be this many times as far from the surfaces as the best curve could be.
const SIMPLE_CURVE_MARGIN: f64 = 1.5;
/// A step of a spline is halved at most this often, until it follows its surfaces.
const MOST_HALVINGS: usize = 4;
/// The gap of a line or arc is judged in this many steps.
const JUDGED_STEPS: usize = 24;

/// `ends` are none for a whole ring, which may start anywhere.
pub fn curve_along(border: &Border, ends: Option<[&Vertex; 2]>, is_export: bool) -> Curve {
    /// On an export, a line or an arc may leave its border by this part of the way that vertices may move.
    const LEEWAYS_IN_A_REACH: f64 = 12.0;
    /// A spline follows a roughly known border to this part of that leeway.
    const SPLINE_FINENESS: f64 = 8.0;

    let is_a_facets = border
        .meeting
        .sides
        .iter()
        .any(|surface| surface.rung == Rung::Facet);
    if let Some([start, end]) = ends
        && border.points.len() == 2
        && (is_a_facets || start.is_pinned && end.is_pinned)
    {
        return Curve::Line([start.place, end.place]);
    }

    let meeting = &border.meeting;
    let places = course(border, ends, is_export);
    let closeness = meeting.most(Surface::closeness);
    let achieved = largest(places.iter().map(|place| meeting.gap(place)));
    let enough = closeness
        .max(SIMPLE_CURVE_MARGIN * achieved)
        .min(achieved.max(meeting.most(Surface::widest_gap)));

    // Where surfaces cross, the gap shows any departure. Elsewhere a border is only roughly known.
    let leeway = match meeting.contact {
        _ if is_export && meeting.surfaces.len() < 2 => meeting.most(|surface| surface.tolerance),
        _ if is_export => meeting
            .most(|surface| 2.0 * surface.tolerance)
            .max(2.0 * achieved)
            .max(meeting.reach / LEEWAYS_IN_A_REACH),
        Contact::Crossing | Contact::Tangent => meeting.reach / 2.0,
        Contact::Loose => meeting.most(|surface| surface.resolution) / 3.0,
    };
    let fits = |(curve, departure): (Curve, f64)| {
        let is_on_the_surfaces = || {
            curve
                .points(JUDGED_STEPS)
                .iter()
                .all(|point| meeting.gap(point) <= enough)
        };
        let meets_its_vertex =
            ends.is_none_or(|[start, _]| (curve.at(0.0) - start.place).norm() <= enough);
        (departure <= leeway && meets_its_vertex && is_on_the_surfaces()).then_some(curve)
    };
    if let Some(line) = Curve::line_along(&places).and_then(fits) {
        return line;
    }

    let points = refined(meeting, &places, closeness.max(achieved / 2.0));
    let dense: Vec<Vec3> = points.iter().map(|&(place, _)| place).collect();
    let for_the_arc = if places.len() > 2 { &places } else { &dense };
    let smoothness = if meeting.contact == Contact::Crossing || is_export {
        closeness.max(achieved / 4.0)
    } else {
        leeway / SPLINE_FINENESS
    };
    Curve::arc_along(for_the_arc)
        .and_then(fits)
        .unwrap_or_else(|| Curve::spline_along(&points, smoothness))
}

/// The border's points on the surfaces, in order from one vertex to the other.
fn course(border: &Border, ends: Option<[&Vertex; 2]>, is_export: bool) -> Vec<Vec3> {
    const FEWEST_STEPS: f64 = 8.0;

    let meeting = &border.meeting;
    let step = if is_export {
        0.0
    } else {
        (SCAN_STEP * meeting.most(|surface| surface.resolution)).min(border.length() / FEWEST_STEPS)
    };

    let moved = |&(point, along): &(Vec3, Vec3)| {
        let place = snap(&point, &[(meeting, along)], meeting.reach);
        (
            place,
            along,
            step + if is_export {
                2.0 * (place - point).norm() + meeting.most(|surface| surface.tolerance)
            } else {
                0.0
            },
        )
    };
    let inner = &border.points[1..border.points.len() - 1];
    let mut points: Vec<(Vec3, Vec3, f64)> = inner.iter().map(moved).collect();
    let [start, end] = ends.map_or_else(
        || [moved(&border.end(0)).0; 2],
        |ends| ends.map(|end| end.place),
    );

    // A vertex that has moved along the edge leaves some points behind it.
    let is_passed =
        |vertex: Vec3, corner: Vec3, sense: f64, &(place, along, clearance): &(Vec3, Vec3, f64)| {
            let is_near = (place - corner).norm() <= (vertex - corner).norm() + meeting.reach;
            is_near && sense * (place - vertex).dot(&along) < clearance
        };
    while points
        .last()
        .is_some_and(|point| is_passed(end, border.end(1).0, -1.0, point))
    {
        points.pop();
    }
    let passed = points
        .iter()
        .take_while(|point| is_passed(start, border.end(0).0, 1.0, point))
        .count();

    let mut places = vec![start];
    for &(place, along, clearance) in &points[passed..] {
        let way = place - places[places.len() - 1];
        if way.dot(&along) > clearance || way.norm() > meeting.reach + clearance {
            places.push(place);
        }
    }

    // A ring needs two more points to go round.
    if start == end && places.len() < 3 {
        places.truncate(1);
        places.extend(inner.iter().map(|&(point, _)| point));
    }
    places.push(end);
    places.dedup();
    places.resize(places.len().max(2), end);
    places
}

/// Adds points until cubic pieces between them are within `tolerance` of the surfaces. Gives their tangents too.
fn refined(meeting: &Meeting, places: &[Vec3], tolerance: f64) -> Vec<(Vec3, Vec3)> {
    /// The direction in which surfaces cross is used where it is within the angle with this cosine of the points'.
    const AGREEMENT: f64 = 0.8;

    let directed = |place: Vec3, rough: Vec3| {
        let exact = meeting
            .direction(&place)
            .filter(|way| way.dot(&rough).abs() > AGREEMENT);
        (
            place,
            exact.map_or(rough, |way| way * way.dot(&rough).signum()),
        )
    };
    let mut points: Vec<(Vec3, Vec3)> = places
        .iter()
        .zip(tangents(places))
        .map(|(&place, rough)| directed(place, rough))
        .collect();

    for round in 0..MOST_HALVINGS {
        let mut finer = vec![points[0]];
        for pair in points.windows(2) {
            let [(start, leaving), (end, arriving)] = [pair[0], pair[1]];
            let third = (end - start).norm() / 3.0;
            let controls = [start, start + leaving * third, end - arriving * third, end];
            let middle = bezier(&controls, 0.5);

            let is_lone = round == 0 && places.len() == 2;
            if third > tolerance
                && (is_lone
                    || meeting.gap(&middle)
                        > tolerance + meeting.gap(&start).max(meeting.gap(&end)))
            {
                let along = (controls[3] + controls[2] - controls[1] - controls[0]).normalize();
                finer.push(directed(snap(&middle, &[(meeting, along)], third), along));
            }
            finer.push(pair[1]);
        }
        if finer.len() == points.len() {
            break;
        }
        points = finer;
    }
    points
}
