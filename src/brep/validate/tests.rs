use std::f64::consts::{PI, TAU};

use super::*;
use crate::brep::fixtures::{plate_with_hole, turned};
use crate::brep::{Coedge, Curve, Knot, Shell};
use crate::geometry::{Primitive, Shape};

fn defects(brep: &Brep) -> Vec<Defect> {
    validate(brep).defects
}

#[track_caller]
fn assert_valid(brep: &Brep, volume: f64) {
    assert_eq!(defects(brep), []);
    assert!(
        (brep.volume() / volume - 1.0).abs() < 1e-6,
        "{}",
        brep.volume()
    );
}

#[test]
fn a_pointed_cone_is_valid_with_a_seam_to_its_apex() {
    let cone = turned(&[(0.0, 0.0), (2.0, 0.0), (0.0, 3.0)]);
    assert_valid(&cone, 4.0 * PI);
    assert_eq!((cone.vertices.len(), cone.edges.len()), (2, 2));
}

#[test]
fn a_whole_ball_and_a_whole_ring_are_valid() {
    for (kind, volume) in [
        (Primitive::Sphere, 36.0 * PI),
        (Primitive::Torus, 6.0 * PI * PI),
    ] {
        let mut brep = Brep::default();
        brep.add_face(
            Shape::new(kind, Vec3::x(), Vec3::y(), [3.0, 1.0]),
            true,
            &[],
        );
        assert_valid(&brep.finished(), volume);
    }
}

#[test]
fn a_rod_that_is_cut_aslant_is_valid_with_an_ellipse() {
    let mut rod = Brep::default();
    let slant = Shape::plane(Vec3::z() * 3.0, Vec3::new(-1.0, 0.0, 1.0));
    let frame = Shape {
        size: [2f64.sqrt(), 1.0],
        ..slant
    };
    let base = rod.add_circle(Vec3::zeros(), 1.0);
    let cut = rod.add_closed_edge(Curve::Ellipse(frame, [1.0, 1.0 + TAU]));

    let wall = Shape::new(Primitive::Cylinder, Vec3::zeros(), Vec3::z(), [1.0, 0.0]);
    rod.add_face(
        Shape::plane(Vec3::zeros(), -Vec3::z()),
        true,
        &[&[(base, false)]],
    );
    rod.add_face(wall, true, &[&[(base, true)], &[(cut, false)]]);
    rod.add_face(slant, true, &[&[(cut, true)]]);
    assert_valid(&rod.finished(), 3.0 * PI);
}

#[test]
fn a_missing_face_leaves_unpaired_edges() {
    let mut plate = plate_with_hole(10.0);
    assert_eq!(defects(&plate), []);

    plate.shells[0].faces.remove(2);
    assert!(matches!(
        defects(&plate)[..],
        [Defect::UnpairedEdge(_), _, _, _]
    ));
    plate.shells[0].kind = ShellKind::Open;
    assert_eq!(defects(&plate), []);
}

#[test]
fn edges_out_of_order_leave_a_loop_open() {
    let mut plate = plate_with_hole(10.0);
    plate.faces[2].loops[0].swap(0, 1);
    assert!(matches!(
        defects(&plate)[..],
        [Defect::OpenLoop { face: 2, .. }, ..]
    ));
}

#[test]
fn a_missing_pcurve_is_found() {
    let mut plate = plate_with_hole(10.0);
    plate.faces[3].loops[0][1].pcurve = None;
    assert!(matches!(
        defects(&plate)[..],
        [Defect::MissingPcurve { face: 3, .. }]
    ));
}

#[test]
fn a_bore_without_a_seam_is_found() {
    let mut plate = plate_with_hole(10.0);
    let seam = plate.edges.len() - 1;
    plate.edges.pop();
    let rings = plate.faces[6].loops[0]
        .iter()
        .filter(|one| one.edge != seam);
    plate.faces[6].loops = rings.map(|ring| vec![ring.clone()]).collect();
    assert!(defects(&plate).contains(&Defect::MissingSeam(6)));
}

#[test]
fn an_edge_within_its_own_tolerance_is_too_short() {
    let mut plate = plate_with_hole(10.0);
    plate.split_edge(0, 1e-7);
    plate.add_pcurves(|_, _| None);
    assert!(defects(&plate).contains(&Defect::ShortEdge(0)));
}

#[test]
fn an_edge_that_overshoots_its_vertex_and_comes_back_is_folded() {
    let mut plate = plate_with_hole(10.0);
    let [start, end] = plate.edges[0].ends.map(|end| plate.vertices[end]);
    let knot = |parameter: f64, point: Vec3, speed: f64| Knot {
        parameter,
        point,
        derivative: (end - start) * speed,
    };
    let knots = [
        knot(0.0, start, 1.0),
        knot(1.2, start.lerp(&end, 1.2), 1.0),
        knot(1.4, end, -1.0),
    ];
    plate.edges[0].curve = Knot::spline(&knots).into();
    assert!(matches!(
        defects(&plate)[..],
        [Defect::FoldedEdge { edge: 0, .. }, ..]
    ));
}

#[test]
fn a_hole_within_its_tolerance_of_the_outline_pinches_the_face() {
    let with_tolerance = |tolerance: f64| {
        let mut plate = plate_with_hole(36.99);
        let rim = plate.faces[1].loops[1][0].edge;
        let (_, second_half) = plate.split_edge(rim, 0.5);
        plate.split_edge(rim, 0.5);
        plate.split_edge(second_half, 0.5);
        plate.add_pcurves(|_, _| None);
        plate
            .edges
            .iter_mut()
            .for_each(|edge| edge.tolerance = tolerance);
        defects(&plate)
    };
    assert_eq!(with_tolerance(0.005), []);
    let is_the_pinch = |defect: &Defect| matches!(defect, Defect::PinchedFace { face: 1, .. });
    assert!(with_tolerance(0.02).iter().any(is_the_pinch));
}

#[test]
fn a_moved_vertex_is_off_its_three_edges() {
    let mut plate = plate_with_hole(10.0);
    plate.vertices[5].x += 0.01;
    let found = defects(&plate);
    assert!(matches!(
        found[..],
        [Defect::VertexOffEdge { vertex: 5, .. }, _, _]
    ));
}

#[test]
fn a_wider_bore_leaves_its_edges_unless_their_tolerance_allows_it() {
    let mut plate = plate_with_hole(10.0);
    if let crate::brep::Surface::Analytic(bore) = &mut plate.faces[6].surface {
        *bore = bore.grown(0.01);
    }
    let [Defect::EdgeOffSurface { face: 6, gap, .. }, ..] = defects(&plate)[..] else {
        panic!("{:?}", defects(&plate));
    };
    assert!((gap - 0.01).abs() < 1e-6);

    plate
        .edges
        .iter_mut()
        .for_each(|edge| edge.tolerance = 0.011);
    assert_eq!(defects(&plate), []);
}

#[test]
fn a_hole_that_leaves_its_face_is_found() {
    for x in [38.0, 50.0] {
        let found = defects(&plate_with_hole(x));
        assert!(
            matches!(found[..], [Defect::LoopsCross { face: 0, .. }, ..]),
            "{x}"
        );
    }
}

#[test]
fn a_hole_that_shares_a_corner_pinches_its_face() {
    let mut plate = plate_with_hole(10.0);
    let rim = plate.faces[0].loops[1][0].edge;
    plate.faces.pop();
    plate.faces[1].loops.pop();
    plate.edges.truncate(rim + 1);
    plate.edges[rim].ends = [0; 2];
    plate.shells[0].faces.pop();
    plate.shells[0].kind = ShellKind::Open;

    let is_a_pinch = |one: &Defect| {
        matches!(
            one,
            Defect::PinchedFace {
                face: 0,
                vertex: 0,
                ..
            }
        )
    };
    assert!(defects(&plate).iter().any(is_a_pinch));
}

#[test]
fn a_notch_that_reaches_the_far_edge_pinches_its_face() {
    let notched = |neck: f64| {
        let corners = [
            (0.0, 0.0),
            (4.0, 0.0),
            (4.0, 2.0),
            (3.0, 2.0),
            (2.0, neck),
            (1.0, 2.0),
            (0.0, 2.0),
        ];
        let mut sheet = Brep {
            vertices: corners.map(|(x, y)| Vec3::new(x, y, 0.0)).into(),
            ..Brep::default()
        };
        let sides = (0..corners.len()).map(|at| sheet.line_between([at, (at + 1) % corners.len()]));
        let sides: Vec<(usize, bool)> = sides.collect();
        sheet.add_face(Shape::plane(Vec3::zeros(), Vec3::z()), true, &[&sides]);

        let mut sheet = sheet.finished();
        sheet.shells[0].kind = ShellKind::Open;
        defects(&sheet)
    };
    assert_eq!(notched(0.01), []);
    assert!(matches!(
        notched(1e-6)[..],
        [Defect::PinchedFace { vertex: 4, .. }]
    ));
}

#[test]
fn two_arcs_that_cross_just_beside_their_vertex_are_found() {
    // A horn between two arcs that leave the origin along x, the tighter of them turned by an angle.
    let horn = |turn: f64| {
        let mut sheet = Brep::default();
        let circles = [(2.0, 0.0), (1.0, turn)].map(|(radius, turn): (f64, f64)| {
            Shape::circle(
                Vec3::new(-turn.sin(), turn.cos(), 0.0) * radius,
                Vec3::z(),
                radius,
            )
        });
        let [wide, tight] = circles.map(|circle| circle.foot(&Vec3::new(1.0, 0.5, 0.0)));
        sheet.vertices = vec![Vec3::zeros(), wide, tight];

        let arcs = [
            Curve::arc(&circles[0], &Vec3::zeros(), &wide),
            Curve::arc(&circles[1], &Vec3::zeros(), &tight),
        ];
        let curves = arcs.into_iter().chain([Curve::Line([wide, tight])]);
        for (ends, curve) in [[0, 1], [0, 2], [1, 2]].into_iter().zip(curves) {
            sheet.add_edge(crate::brep::Edge {
                ends,
                curve,
                tolerance: 1e-8,
            });
        }
        sheet.add_face(
            Shape::plane(Vec3::zeros(), Vec3::z()),
            true,
            &[&[(0, true), (2, true), (1, false)]],
        );

        let mut sheet = sheet.finished();
        sheet.shells[0].kind = ShellKind::Open;
        defects(&sheet)
    };
    assert_eq!(horn(0.0), []);
    assert!(matches!(horn(-1e-3)[..], [Defect::LoopsCross { .. }, ..]));
}

#[test]
fn a_face_that_its_tolerances_cover_is_too_narrow() {
    let mut washer = turned(&[
        (0.0, 0.0),
        (4.0, 0.0),
        (4.0, 1.0),
        (3.99, 1.0),
        (3.99, 2.0),
        (0.0, 2.0),
    ]);
    assert_eq!(defects(&washer), []);

    washer
        .edges
        .iter_mut()
        .for_each(|edge| edge.tolerance = 0.01);
    assert_eq!(defects(&washer), [Defect::NarrowFace(2)]);
}

#[test]
fn a_hole_narrower_than_its_tolerance_is_found() {
    let mut plate = plate_with_hole(10.0);
    let edge = plate.faces[0].loops[1][0].edge;
    plate.edges[edge].tolerance = 3.5;
    assert!(defects(&plate).contains(&Defect::NarrowHole { face: 0, edge }));
}

#[test]
fn a_blind_hole_that_breaks_through_the_far_side_is_found() {
    let cup = |floor: f64| {
        turned(&[
            (0.0, 0.0),
            (4.0, 0.0),
            (4.0, 3.0),
            (2.0, 3.0),
            (2.0, floor),
            (0.0, floor),
        ])
    };
    assert_eq!(defects(&cup(0.5)), []);
    assert!(matches!(
        defects(&cup(-0.5))[..],
        [Defect::FacesCross { faces: [3, 0], .. }, ..]
    ));
}

#[test]
fn a_shell_that_faces_inward_is_valid_only_as_a_cavity() {
    let mut brep = Brep::default();
    brep.add_block(Vec3::zeros(), Vec3::repeat(4.0));
    brep.add_block(Vec3::repeat(1.0), Vec3::repeat(2.0));
    for face in &mut brep.faces[6..] {
        face.is_outward = false;
        let reversed = face.loops[0]
            .iter()
            .rev()
            .map(|one| Coedge::new(one.edge, !one.is_forward));
        face.loops[0] = reversed.collect();
    }

    let mut brep = brep.finished();
    let shell = |faces: std::ops::Range<usize>, kind| Shell {
        faces: faces.collect(),
        kind,
    };
    brep.shells = vec![
        shell(0..6, ShellKind::Outer),
        shell(6..12, ShellKind::Cavity(0)),
    ];
    assert_valid(&brep, 56.0);

    brep.shells[1].kind = ShellKind::Outer;
    assert_eq!(defects(&brep), [Defect::InsideOut(1)]);
}
