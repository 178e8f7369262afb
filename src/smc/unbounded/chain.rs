//! The Markov renewal process whose states are the start and the anchors.
//!
//! Its states are eliminated one by one, as in the algorithm of Grassmann, Taksar and Heyman. That
//! subtracts nothing, so a chance of 1e-15 to leave an anchor is as good as any other.

use crate::simulate::renewal::column::*;

/// The means of the [columns](crate::simulate::renewal::column) of the legs from each node. Node 0 is
/// the start, and the anchors follow it.
#[derive(Clone, Copy)]
pub struct Chain<'m> {
    pub means: &'m [f64],
    pub anchors: usize,
}

/// What becomes of a run from the start.
pub struct Outlook {
    /// The means of what [`FOR`] and [`AGAINST`] come to in the end.
    pub worth: [f64; 2],
    /// The mean time until a run settles, if it is sure to.
    pub time: f64,
    /// The mean of what is booked under [`FOR`] until then.
    pub earned: f64,
    /// One node of each closed class, with the probability of ending up in that class.
    pub closed: Vec<(usize, f64)>,
}

/// The legs from one node until they come to another that has not been eliminated.
#[derive(Clone)]
struct Legs {
    arrivals: Vec<f64>,
    /// For each node, the chance to end up in its closed class.
    trapped: Vec<f64>,
    settles: f64,
    worth: [f64; 2],
    earned: [f64; 2],
    length: f64,
}

impl<'m> Chain<'m> {
    pub fn width(anchors: usize) -> usize {
        ARRIVALS + anchors
    }

    pub fn node(self, node: usize) -> &'m [f64] {
        &self.means[node * Self::width(self.anchors)..][..Self::width(self.anchors)]
    }

    /// The chance that a leg settles, or comes to another anchor.
    pub fn outflow(self, node: usize) -> f64 {
        self.node(node)[SETTLES] + self.node(node)[ARRIVALS..].iter().sum::<f64>()
    }

    /// A closed class is worth its long-run rates if `is_average`, and otherwise misses the goal.
    pub fn outlook(self, is_average: bool) -> Outlook {
        let mut nodes: Vec<Legs> = (0..=self.anchors).map(|node| self.legs(node)).collect();
        for node in (1..nodes.len()).rev() {
            let (others, rest) = nodes.split_at_mut(node);
            let outflow = rest[0].leave(node, is_average);
            for other in others {
                let share = std::mem::take(&mut other.arrivals[node]) / outflow;
                other.add(share, &rest[0]);
            }
        }
        let Legs { trapped, settles, worth, length, earned, .. } = nodes.swap_remove(0);
        let closed = trapped.into_iter().map(|chance| chance / settles).enumerate();
        Outlook {
            worth: worth.map(|worth| worth / settles),
            time: length / settles,
            earned: earned[0] / settles,
            closed: closed.filter(|(_, chance)| *chance > 0.0).collect(),
        }
    }

    fn legs(self, node: usize) -> Legs {
        let means = self.node(node);
        Legs {
            arrivals: [&[0.0], &means[ARRIVALS..]].concat(),
            trapped: vec![0.0; self.anchors + 1],
            settles: means[SETTLES],
            worth: [means[FINAL_FOR], means[FINAL_AGAINST]],
            earned: [means[FOR], means[AGAINST]],
            length: means[LENGTH],
        }
    }
}

impl Legs {
    /// Drops the returns to their own node, and gives the chance of all else. Where there is nothing
    /// else, a run has settled on coming to the node.
    fn leave(&mut self, node: usize, is_average: bool) -> f64 {
        self.arrivals[node] = 0.0;
        let outflow = self.settles + self.arrivals.iter().sum::<f64>();
        if outflow > 0.0 {
            return outflow;
        }
        let rates = self.earned.map(|earned| earned / self.length);
        self.worth = if is_average { rates } else { [0.0, 1.0] };
        (self.settles, self.trapped[node]) = (1.0, 1.0);
        1.0
    }

    fn add(&mut self, share: f64, next: &Self) {
        if share == 0.0 {
            return;
        }
        let add = |own: &mut [f64], more: &[f64]| {
            own.iter_mut().zip(more).for_each(|(own, more)| *own += share * more)
        };
        add(&mut self.arrivals, &next.arrivals);
        add(&mut self.trapped, &next.trapped);
        add(&mut self.worth, &next.worth);
        add(&mut self.earned, &next.earned);
        self.settles += share * next.settles;
        self.length += share * next.length;
    }
}
