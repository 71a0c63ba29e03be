//! Directed graphs.

/// Each node's strongly connected component, numbered so that every edge runs to an equal or higher
/// number. Kosaraju's method, without recursion.
pub fn strong_components(nodes: usize, edges: &[(usize, usize)]) -> Vec<usize> {
    let (mut ahead, mut behind) = (vec![Vec::new(); nodes], vec![Vec::new(); nodes]);
    for &(from, to) in edges {
        ahead[from].push(to);
        behind[to].push(from);
    }
    let (mut finished, mut seen) = (Vec::new(), vec![false; nodes]);
    for root in (0..nodes).rev() {
        let mut path = Vec::from_iter((!std::mem::replace(&mut seen[root], true)).then_some(root));
        while let Some(&node) = path.last() {
            match ahead[node].pop() {
                Some(next) => {
                    path.extend((!std::mem::replace(&mut seen[next], true)).then_some(next))
                }
                None => finished.extend(path.pop()),
            }
        }
    }
    let (mut component, mut count) = (vec![usize::MAX; nodes], 0);
    for root in finished.into_iter().rev() {
        let (mut waiting, new) = (vec![root], component[root] == usize::MAX);
        while let Some(node) = waiting.pop() {
            if component[node] == usize::MAX {
                component[node] = count;
                waiting.extend(&behind[node]);
            }
        }
        count += usize::from(new);
    }
    component
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_cycle_is_one_component_and_edges_run_forward() {
        assert_eq!(
            super::strong_components(4, &[(3, 1), (1, 2), (2, 1), (2, 0)]),
            [2, 1, 1, 0]
        );
    }
}
