//! Choices that can lead back to each other in no time.
//!
//! Whatever the states beyond such a cycle are worth, some policy that makes each choice the same way every time
//! is best. So each member can be replaced by one choice among the exits that those policies give it.

use super::instants::Elimination;
use super::{Builder, Exit, Fate};
use crate::markov::Solved;
use crate::markov::space::Kind;

/// A cycle with more policies than this is not unfolded.
const MAX_POLICIES: usize = 1 << 12;

impl Builder<'_> {
    pub(super) fn pass_cycle(&mut self, members: &[u32]) -> Solved<()> {
        let unfolded = if self.reading.allows_cycles { None } else { self.unfolded(members)? };
        let Some(all) = unfolded else { return self.keep_cycle(members) };
        members.iter().zip(all).try_for_each(|(state, exits)| self.pass_choice(*state, exits))
    }

    /// The targets among which a state chooses, if it is a choice.
    fn options(&self, state: u32) -> Option<Vec<u32>> {
        let distinct =
            std::collections::BTreeSet::from_iter(self.space.targets(state).iter().copied());
        (self.space.nodes[state as usize].kind == Kind::Choice).then(|| Vec::from_iter(distinct))
    }

    /// The alternatives of each member. There are none if the policies are too many, or if going round
    /// earns without limit, since no policy is best then.
    fn unfolded(&mut self, members: &[u32]) -> Solved<Option<Vec<Vec<Exit>>>> {
        let options = Vec::from_iter(members.iter().map(|state| self.options(*state)));
        let count = options.iter().flatten().map(Vec::len).fold(1, usize::saturating_mul);
        if count > MAX_POLICIES {
            return Ok(None);
        }
        let (mut all, allows_zeno) = (vec![Vec::new(); members.len()], self.reading.allows_zeno);
        for policy in 0..count {
            let Elimination { exits, traps } = self.under(members, &targets(&options, policy))?;
            if !allows_zeno && traps.iter().any(|round| round.earned > 0.0) {
                return Ok(None);
            }
            let counted =
                exits.into_iter().zip(&mut all).filter(|it| allows_zeno || it.0.ends.lost == 0.0);
            counted.for_each(|(exit, distinct)| exit.add_to(distinct));
            self.budget.spend(all.iter().map(|distinct| 100 + 4 * distinct.len()).sum())?;
        }
        Ok(Some(all))
    }

    fn under(&mut self, members: &[u32], targets: &[Option<u32>]) -> Solved<Elimination> {
        self.elimination(members, |this, position| match targets[position] {
            Some(target) => this.exit_to(members[position], target),
            None => this.gather(members[position]),
        })
    }

    fn keep_cycle(&mut self, members: &[u32]) -> Solved<()> {
        self.has_instant_cycle = true;
        let first = self.untimed.len();
        for &state in members {
            let kind = self.space.nodes[state as usize].kind;
            self.fates[state as usize] = Fate::Kept(self.keep(kind, Exit::default()));
        }
        for (position, &state) in (first..).zip(members) {
            self.untimed[position].1 = match self.untimed[position].0 {
                Kind::Choice => self.choice_among(self.alternatives(state)),
                _ => {
                    let mut exit = self.gather(state);
                    exit.remove((self.timed.len() + position) as u32);
                    exit.normalised().unwrap_or_default()
                }
            };
        }
        self.budget.spend(100 * members.len())
    }
}

/// The target that the policy with some number takes at each choice.
fn targets(options: &[Option<Vec<u32>>], mut policy: usize) -> Vec<Option<u32>> {
    let mut digit = |own: &Vec<u32>| {
        let target = own[policy % own.len()];
        policy /= own.len();
        target
    };
    options.iter().map(|own| own.as_ref().map(&mut digit)).collect()
}
