//! Which results go out of date when a part of the state is written.

use std::collections::HashMap;
use std::ops::Range;

use crate::network::{LocationId, Region};

/// Something that keeps a result computed from the state: a process with its drawn delay, the clock
/// rates, or a probe. They are numbered in that order, so a process has its own number.
pub type Observer = u32;

/// An observer that reads a region while it is in this location.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Reader {
    pub observer: Observer,
    pub location: LocationId,
}

/// A range of the readers in [`Dependencies`]. Edges share these ranges, which keeps the table
/// linear in the size of the model even when every process writes what every other reads.
pub type Readers = Range<usize>;

/// The readers of each region of the state.
pub struct Dependencies {
    /// Sorted so that the readers of one region are adjacent, and so are the regions of one
    /// variable.
    readers: Vec<Reader>,
    of_region: HashMap<Region, Readers>,
    /// For the [`Region::Whole`] of a variable, the readers of the variable or of any scalar in it.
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

    /// The readers that these writes can affect, as sorted and disjoint ranges.
    pub fn affected_by(&self, writes: impl IntoIterator<Item = Region>) -> Vec<Readers> {
        let mut ranges: Vec<Readers> = Vec::new();
        for region in writes {
            let found = match region {
                Region::Scalar(..) => {
                    [self.of_region.get(&region), self.of_region.get(&whole(region))]
                }
                _ => [self.of_any_part.get(&region), None],
            };
            ranges.extend(found.into_iter().flatten().cloned());
        }
        ranges.sort_unstable_by_key(|range| range.start);
        ranges.dedup_by(|next, kept| {
            let touches = next.start <= kept.end;
            if touches {
                kept.end = kept.end.max(next.end);
            }
            touches
        });
        ranges
    }

    #[inline]
    pub fn readers(&self, range: &Readers) -> &[Reader] {
        &self.readers[range.clone()]
    }
}

/// The observers whose results are out of date.
#[derive(Clone)]
pub struct StaleSet {
    is_stale: Vec<bool>,
    /// The stale processes, as a work list. The flags of other observers are tested when their
    /// results are needed.
    processes: Vec<Observer>,
    process_count: Observer,
}

impl StaleSet {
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

    /// Marks every observer. It also fixes the order of the processes, so that a run does not
    /// depend on the one before.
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
