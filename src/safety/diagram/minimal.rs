//! The minimal solutions of a BDD, by the algorithm of Rauzy (1993).
//!
//! The diagram crates that build with Rust alone lack the operation that this needs, which is
//! `without`.

use super::table::{Budget, Halt, Table};
use super::{Diagram, Node};

/// Families of sets as zero-suppressed diagrams. Node 0 is the empty family, and node 1 holds just
/// the empty set.
struct Minimiser<'w> {
    table: Table<'w>,
    is_monotone: bool,
}

impl Minimiser<'_> {
    /// Finds or adds a node. One whose high edge leads to the empty family is suppressed.
    fn node(&mut self, variable: u32, low: u32, high: u32) -> Result<u32, Halt> {
        if high == 0 { Ok(low) } else { self.table.find_or_add(variable, low, high) }
    }

    /// The sets in `sets` that include no set in `smaller`.
    ///
    /// The two are the minimal solutions with a variable true and with it false. If the function is
    /// monotone, each of the second solves the first too, so only an equal set can be included.
    fn without(&mut self, sets: u32, mut smaller: u32) -> Result<u32, Halt> {
        let own = self.table.nodes[sets as usize];
        while sets != 0 && self.table.nodes[smaller as usize].variable < own.variable {
            smaller = self.table.nodes[smaller as usize].low;
        }
        if smaller == 0 || (smaller == 1 && sets != 1 && self.is_monotone) {
            return Ok(sets);
        } else if sets == 0 || smaller == 1 || sets == smaller {
            return Ok(0);
        } else if let Some(known) = self.table.cached(sets, smaller) {
            return Ok(known);
        }
        self.table.step()?;
        let other = self.table.nodes[smaller as usize];
        let (mut high, rest) = match other.variable == own.variable {
            true => (self.without(own.high, other.high)?, other.low),
            false => (own.high, smaller),
        };
        if !self.is_monotone {
            high = self.without(high, rest)?;
        }
        let low = self.without(own.low, rest)?;
        self.node(own.variable, low, high).map(|id| self.table.remember(sets, smaller, id))
    }
}

impl Diagram {
    /// The minimal sets of variables that make the function true while all others are false, as a
    /// zero-suppressed diagram. It is quicker for a function that is known to be monotone.
    pub fn minimal_sets(&self, is_monotone: bool, budget: Budget) -> Result<Self, Halt> {
        let mut minimiser = Minimiser { table: Table::new(budget), is_monotone };
        let mut families = vec![0, 1];
        for node in &self.nodes[2..] {
            minimiser.table.step()?;
            let high = minimiser.without(families[node.high], families[node.low])?;
            families.push(minimiser.node(node.variable as u32, families[node.low], high)?);
        }
        reachable(&minimiser.table, families[self.root] as usize)
    }
}

/// The part of a table that a root leads to.
fn reachable(table: &Table, root: usize) -> Result<Diagram, Halt> {
    let mut is_used = vec![false; table.nodes.len()];
    is_used[root] = true;
    for (id, entry) in table.nodes.iter().enumerate().rev() {
        table.budget.pace(id)?;
        if is_used[id] {
            (is_used[entry.low as usize], is_used[entry.high as usize]) = (true, true);
        }
    }
    let (mut nodes, mut ids) = (Vec::from(Diagram::TERMINALS), vec![0; table.nodes.len()]);
    ids[1] = 1;
    for id in (2..ids.len()).filter(|id| is_used[*id]) {
        table.budget.pace(nodes.len())?;
        let Node { variable, low, high } = table.nodes[id].into();
        nodes.push(Node { variable, low: ids[low], high: ids[high] });
        ids[id] = nodes.len() - 1;
    }
    Ok(Diagram { nodes, root: ids[root] })
}
