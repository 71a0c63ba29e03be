//! Which elements of a surface are neighbours, and walks over them.

use crate::base::numeric::{breadth_first, connected_sets};

/// Undirected links, in compressed rows.
#[derive(Clone, Debug)]
pub struct Adjacency {
    starts: Vec<u32>,
    links: Vec<u32>,
}

impl Adjacency {
    /// A link may be given twice, and either way round.
    pub fn new(count: usize, pairs: impl Iterator<Item = (u32, u32)> + Clone) -> Self {
        let pairs = pairs.filter(|(a, b)| a != b);

        let mut starts = vec![0u32; count + 1];
        for (a, b) in pairs.clone() {
            starts[a as usize + 1] += 1;
            starts[b as usize + 1] += 1;
        }
        for node in 0..count {
            starts[node + 1] += starts[node];
        }

        let mut links = vec![0; starts[count] as usize];
        let mut cursors = starts.clone();
        for (a, b) in pairs {
            for (from, to) in [(a, b), (b, a)] {
                links[cursors[from as usize] as usize] = to;
                cursors[from as usize] += 1;
            }
        }
        Self { starts, links }.without_repeats()
    }

    fn without_repeats(mut self) -> Self {
        let mut last_linked_from = vec![usize::MAX; self.len()];
        let mut kept = 0;
        for node in 0..self.len() {
            let row = self.starts[node] as usize..self.starts[node + 1] as usize;
            self.starts[node] = kept as u32;
            for at in row {
                let other = self.links[at];
                if std::mem::replace(&mut last_linked_from[other as usize], node) != node {
                    self.links[kept] = other;
                    kept += 1;
                }
            }
        }

        let count = self.len();
        self.starts[count] = kept as u32;
        self.links.truncate(kept);
        self
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn around(&self, node: usize) -> impl ExactSizeIterator<Item = usize> + Clone + '_ {
        let row = self.starts[node] as usize..self.starts[node + 1] as usize;
        self.links[row].iter().map(|&other| other as usize)
    }

    /// The seeds, and then up to `most` nodes in all, breadth first, over those that `admits` lets in.
    /// It is asked once about each node.
    pub fn flood(
        &self,
        seeds: &[usize],
        most: usize,
        visited: &mut Visited,
        mut admits: impl FnMut(usize) -> bool,
    ) -> Vec<usize> {
        visited.clear();
        let seeds = seeds
            .iter()
            .copied()
            .filter(|&seed| visited.insert(seed))
            .collect();
        let joins = |other| visited.insert(other) && admits(other);
        breadth_first(seeds, most, |node| self.around(node), joins)
    }

    /// The connected sets of the nodes that have a key, where links join only equal keys.
    pub fn components<K: PartialEq>(&self, key: impl Fn(usize) -> Option<K>) -> Vec<Vec<usize>> {
        connected_sets(self.len(), 0..self.len(), |node| self.around(node), key)
    }
}

/// A set of nodes that is emptied in constant time.
pub struct Visited {
    marks: Vec<u32>,
    current: u32,
}

impl Visited {
    pub fn new(count: usize) -> Self {
        Self {
            marks: vec![0; count],
            current: 1,
        }
    }

    pub fn clear(&mut self) {
        self.current += 1;
    }

    pub fn contains(&self, node: usize) -> bool {
        self.marks[node] == self.current
    }

    /// Whether it was not yet in the set.
    pub fn insert(&mut self, node: usize) -> bool {
        std::mem::replace(&mut self.marks[node], self.current) != self.current
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn path() -> Adjacency {
        Adjacency::new(5, [(0, 1), (1, 0), (1, 2), (2, 3), (3, 4)].into_iter())
    }

    #[test]
    fn links_are_kept_once_each_way() {
        assert_eq!(Vec::from_iter(path().around(1)), [0, 2]);
    }

    #[test]
    fn a_flood_stops_where_it_is_refused() {
        let reached = path().flood(&[1], 9, &mut Visited::new(5), |node| node != 3);
        assert_eq!(reached, [1, 0, 2]);
    }

    #[test]
    fn a_node_without_a_key_parts_two_components() {
        let parts = path().components(|node| (node != 2).then_some(()));
        assert_eq!(parts, [vec![0, 1], vec![3, 4]]);
    }
}
