//! Which faces meet along which chains of a labelled mesh's edges, and at which corners.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use crate::cloud::Tag;
use crate::diagnostic::counted;
use crate::geometry::Vec3;
use crate::ir::{Kind, Label};
use crate::numeric::DisjointSets;
use crate::part::Part;

pub struct Region {
    pub object: usize,
    /// Each triangle's middle, and its outward normal times its area.
    pub facets: Vec<(Vec3, Vec3)>,
    pub loops: Vec<Vec<(usize, bool)>>,
}

pub struct Chain {
    pub vertices: Vec<usize>,
    /// Among the corners.
    pub ends: [usize; 2],
    /// On its left, and on its right.
    pub regions: [usize; 2],
}

pub struct Map {
    pub points: Vec<Vec3>,
    pub regions: Vec<Region>,
    pub chains: Vec<Chain>,
    /// Each corner's vertex, and the regions that meet there.
    pub corners: Vec<(usize, Vec<usize>)>,
}

pub fn of_part(part: &Part) -> Result<Map, String> {
    let is_face = |kind: Kind| {
        matches!(
            kind,
            Kind::Plane | Kind::Sphere | Kind::Cylinder | Kind::Cone | Kind::Torus | Kind::Freeform
        )
    };
    let faces = || {
        part.fitted()
            .filter(|(_, feature, _)| is_face(feature.kind))
    };
    let sources = || {
        faces().flat_map(|(id, ..)| {
            part.model.objects[id]
                .fitting()
                .into_iter()
                .flat_map(move |fitting| fitting.sources.iter().map(move |source| (id, source)))
        })
    };
    let labelled = |file: usize| {
        part.clouds[file].as_ref().filter(|cloud| {
            cloud
                .mesh
                .as_ref()
                .is_some_and(|mesh| !mesh.labelled.is_empty())
        })
    };
    let cloud = sources()
        .find_map(|(_, source)| labelled(source.file))
        .ok_or("its points do not come from a mesh with labelled faces")?;
    let mesh = cloud.mesh.as_ref().ok_or("it has no mesh")?;
    let mut objects = vec![None; mesh.triangles.len()];
    for (id, source) in sources().filter(|(_, source)| {
        labelled(source.file).is_some_and(|own| std::sync::Arc::ptr_eq(own, cloud))
    }) {
        let tags = source.labels.iter().map(|label| match label {
            Label::Number(number) => Tag::Number(*number),
            Label::Text(text) => Tag::of_text(text),
        });
        tags.filter_map(|tag| mesh.labelled.get(&tag))
            .flatten()
            .for_each(|&triangle| objects[triangle as usize] = Some(id));
    }
    let bare = objects.iter().filter(|object| object.is_none()).count();
    let objects: Vec<usize> = objects.into_iter().collect::<Option<_>>().ok_or(format!(
        "no surface is fitted to {} of the mesh",
        counted(bare, "triangle")
    ))?;
    let points: Vec<Vec3> = mesh
        .vertices
        .iter()
        .map(|vertex| part.frame.inward(vertex))
        .collect();
    let triangles = oriented(
        mesh.triangles
            .iter()
            .map(|corners| corners.map(|corner| corner as usize))
            .collect(),
        &points,
    )?;
    Ok(map(points, &triangles, &objects))
}

fn sides([a, b, c]: [usize; 3]) -> [(usize, usize); 3] {
    [(a, b), (b, c), (c, a)]
}

/// The triangles all wound counter-clockwise seen from outside, if they make one closed surface.
fn oriented(mut triangles: Vec<[usize; 3]>, points: &[Vec3]) -> Result<Vec<[usize; 3]>, String> {
    let mut sharing: FxHashMap<(usize, usize), Vec<usize>> = FxHashMap::default();
    for (at, &corners) in triangles.iter().enumerate() {
        sides(corners)
            .into_iter()
            .for_each(|(a, b)| sharing.entry((a.min(b), a.max(b))).or_default().push(at));
    }
    let unpaired = sharing.values().filter(|users| users.len() != 2).count();
    if unpaired > 0 {
        return Err(format!(
            "the mesh is not closed: {} of it are not between exactly two triangles",
            counted(unpaired, "edge")
        ));
    }
    let (mut settled, mut waiting) = (vec![false; triangles.len()], vec![0]);
    settled[0] = true;
    while let Some(at) = waiting.pop() {
        for (a, b) in sides(triangles[at]) {
            let other = sharing[&(a.min(b), a.max(b))].iter().sum::<usize>() - at;
            match (
                sides(triangles[other]).contains(&(a, b)),
                std::mem::replace(&mut settled[other], true),
            ) {
                (true, true) => return Err("the mesh has no inside and outside".into()),
                (false, true) => continue,
                (backward, false) => triangles[other].swap(0, usize::from(backward)),
            }
            waiting.push(other);
        }
    }
    if settled.contains(&false) {
        return Err("the mesh is in several pieces".into());
    }
    if triangles
        .iter()
        .map(|&[a, b, c]| points[a].cross(&points[b]).dot(&points[c]))
        .sum::<f64>()
        < 0.0
    {
        triangles.iter_mut().for_each(|corners| corners.swap(0, 1));
    }
    Ok(triangles)
}

fn map(points: Vec<Vec3>, triangles: &[[usize; 3]], objects: &[usize]) -> Map {
    let left_of: FxHashMap<(usize, usize), usize> = triangles
        .iter()
        .enumerate()
        .flat_map(|(at, &corners)| sides(corners).map(|side| (side, at)))
        .collect();
    let (mut pieces, all_sides) = (DisjointSets::new(triangles.len()), || {
        triangles.iter().flat_map(|&corners| sides(corners))
    });
    all_sides()
        .map(|(a, b)| (left_of[&(a, b)], left_of[&(b, a)]))
        .filter(|&(own, other)| objects[own] == objects[other])
        .for_each(|(own, other)| _ = pieces.join(own, other));
    let (mut region_of, mut regions) = (vec![0; triangles.len()], Vec::new());
    for piece in pieces.sets() {
        piece
            .iter()
            .for_each(|&triangle| region_of[triangle] = regions.len());
        let facets = piece
            .iter()
            .map(|&triangle| triangles[triangle].map(|corner| points[corner]))
            .map(|[a, b, c]| ((a + b + c) / 3.0, (b - a).cross(&(c - a))))
            .collect();
        regions.push(Region {
            object: objects[piece[0]],
            facets,
            loops: Vec::new(),
        });
    }
    let region = |side: (usize, usize)| region_of[left_of[&side]];
    let border: Vec<(usize, usize)> = all_sides()
        .filter(|&(a, b)| region((a, b)) != region((b, a)))
        .collect();
    let mut meeting: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    border
        .iter()
        .for_each(|&side| meeting.entry(side.0).or_default().push(region(side)));
    // The next side of the same border: round the end vertex, through the region's own triangles.
    let onward = |(mut from, pivot): (usize, usize)| loop {
        let to = triangles[left_of[&(from, pivot)]].iter().sum::<usize>() - from - pivot;
        if region((pivot, to)) != region((to, pivot)) {
            return (pivot, to);
        }
        from = to;
    };
    let (mut chains, mut corners, mut corner_of) =
        (Vec::<Chain>::new(), Vec::new(), FxHashMap::default());
    let (mut chain_of, mut walked) = (FxHashMap::default(), rustc_hash::FxHashSet::default());
    // Borders with corners come first; what is left are whole rings, which may start anywhere.
    for &start in border
        .iter()
        .filter(|side| meeting[&side.0].len() > 2)
        .chain(&border)
    {
        let (mut side, mut edges) = (start, Vec::new());
        while !walked.contains(&side) {
            let (first, mut vertices) = (side, vec![side.0]);
            while vertices.len() == 1 || meeting[&side.0].len() == 2 && side != first {
                walked.insert(side);
                vertices.push(side.1);
                side = onward(side);
            }
            edges.push(
                chain_of
                    .get(&first)
                    .map_or((chains.len(), true), |&chain| (chain, false)),
            );
            if !chain_of.contains_key(&first) {
                let ends = [first.0, side.0].map(|vertex| {
                    *corner_of.entry(vertex).or_insert_with(|| {
                        corners.push((vertex, meeting[&vertex].clone()));
                        corners.len() - 1
                    })
                });
                chain_of.extend(
                    vertices
                        .windows(2)
                        .map(|pair| ((pair[1], pair[0]), chains.len())),
                );
                chains.push(Chain {
                    vertices,
                    ends,
                    regions: [region(first), region((first.1, first.0))],
                });
            }
        }
        regions[region(start)]
            .loops
            .extend((!edges.is_empty()).then_some(edges));
    }
    Map {
        points,
        regions,
        chains,
        corners,
    }
}
