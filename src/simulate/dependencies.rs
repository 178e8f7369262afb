//! Who has to look again when a part of the state changes.

use std::collections::HashMap;
use std::ops::Range;

use crate::network::{LocationId, Region};

/// Something that keeps a result computed from the state: a process with its drawn delay, the
/// clock rates, or a watched condition. Processes come first, under their own numbers.
pub type Observer = u32;

/// An observer that reads a region while it is in this location.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Reader {
    pub observer: Observer,
    pub location: LocationId,
}

/// Some of the readers in [`Dependencies`]. Edges share these runs, which keeps the table linear
/// in the size of the model even when every process writes what every other reads.
pub type Readers = Range<usize>;

pub struct Dependencies {
    /// Those of one region together, and the regions of one variable together.
    readers: Vec<Reader>,
    of_region: HashMap<Region, Readers>,
    /// Under [`Region::Whole`]: those who read the variable or any scalar in it.
    of_any_part: HashMap<Region, Readers>,
}

fn whole(region: Region) -> Region {
    region.variable().map_or(region, Region::Whole)
}

impl Dependencies {
    pub fn new(mut reads: Vec<(Region, Reader)>) -> Self {
        reads.sort_unstable_by_key(|&(region, reader)| (whole(region), region, reader));
        reads.dedup();
        let (mut of_region, mut of_any_part) = (HashMap::new(), HashMap::new());
        for (position, (region, _)) in reads.iter().enumerate() {
            of_region.entry(*region).or_insert(position..position).end += 1;
            of_any_part.entry(whole(*region)).or_insert(position..position).end += 1;
        }
        Self {
            readers: reads.into_iter().map(|(_, reader)| reader).collect(),
            of_region,
            of_any_part,
        }
    }

    /// Everyone whom these writes can affect.
    pub fn affected_by(&self, writes: impl IntoIterator<Item = Region>) -> Vec<Readers> {
        let mut runs: Vec<Readers> = Vec::new();
        for region in writes {
            let found = match region {
                Region::Scalar(..) => {
                    [self.of_region.get(&region), self.of_region.get(&whole(region))]
                }
                _ => [self.of_any_part.get(&region), None],
            };
            runs.extend(found.into_iter().flatten().cloned());
        }
        runs.sort_unstable_by_key(|run| run.start);
        runs.dedup_by(|next, kept| {
            let touches = next.start <= kept.end;
            if touches {
                kept.end = kept.end.max(next.end);
            }
            touches
        });
        runs
    }

    #[inline]
    pub fn readers(&self, run: &Readers) -> &[Reader] {
        &self.readers[run.clone()]
    }
}

/// The observers whose results are out of date.
#[derive(Clone)]
pub struct Stale {
    is_stale: Vec<bool>,
    /// The stale ones among the processes. The others are asked about when they are needed.
    processes: Vec<Observer>,
    process_count: Observer,
}

impl Stale {
    pub fn new(processes: usize, observers: usize) -> Self {
        Self {
            is_stale: vec![false; observers],
            processes: Vec::with_capacity(processes),
            process_count: processes as Observer,
        }
    }

    #[inline]
    pub fn mark(&mut self, observer: Observer) {
        if !std::mem::replace(&mut self.is_stale[observer as usize], true)
            && observer < self.process_count
        {
            self.processes.push(observer);
        }
    }

    /// Also fixes the order of the processes, so that a run does not depend on the one before.
    pub fn mark_all(&mut self) {
        self.is_stale.fill(true);
        self.processes.clear();
        self.processes.extend((0..self.process_count).rev());
    }

    pub fn clear(&mut self) {
        while self.take_process().is_some() {}
        self.is_stale[self.process_count as usize..].fill(false);
    }

    #[inline]
    pub fn is_stale(&self, observer: Observer) -> bool {
        self.is_stale[observer as usize]
    }

    #[inline]
    pub fn take(&mut self, observer: Observer) -> bool {
        std::mem::take(&mut self.is_stale[observer as usize])
    }

    #[inline]
    pub fn take_process(&mut self) -> Option<Observer> {
        let process = self.processes.pop()?;
        self.is_stale[process as usize] = false;
        Some(process)
    }
}
