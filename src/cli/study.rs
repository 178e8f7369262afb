//! `hysmc sweep` and `hysmc study`.

use std::sync::atomic::Ordering;

use super::Status;
use super::arguments::{self, Common};
use super::console::{self, Bar, complain};
use super::output::Output;
use crate::answer::Settings;
use crate::api::Error;
use crate::cluster;
use crate::report::{Report, json, text};
use crate::study::{
    Flags, Goal, Grid, Journal, Runner, Section, Study, Sweep, Task, require_same_on_all_ranks,
};

/// The most errors of one section that are shown whole.
const MAX_COMPLAINTS: usize = 3;

pub fn sweep(arguments: &arguments::Sweep) -> Result<Status, Error> {
    let common = &arguments.common;
    let goal = [(arguments.maximize, Goal::Maximize), (arguments.minimize, Goal::Minimize)]
        .into_iter()
        .find_map(|(flag, goal)| flag.then_some(goal));
    let sweep = Sweep {
        grid: Grid::parse(&arguments.vary).map_err(Error::plain)?.into(),
        goal,
        baseline: None,
        second: None,
    };
    let is_varied = |name: &str| sweep.grid.point(0).any(|(varied, _)| varied == name);
    if let Some((name, _)) = common.set.iter().find(|(name, _)| is_varied(name)) {
        return Err(Error::plain(format!("`{name}` is given to both --set and --vary")));
    }
    let draft = common.draft(&arguments.model)?;
    let base = Task {
        settings: common.settings(draft.settings(Settings::default())?)?,
        draft,
        query: arguments.query.clone(),
        label: None,
    };
    let mut sections = [Section {
        name: format!("{}-sweep", base.draft.stem()),
        ..Section::sweeping(&base, sweep)?
    }];
    let output = Output::new(common.json, common.out.as_deref())?;
    let work = Work { output: &output, common, title: base.draft.name(), text: None };
    work.carry_out(&mut sections, common.seed, |seed, sections| json::single(seed, &sections[0]))
}

pub fn study(arguments: &arguments::Study) -> Result<Status, Error> {
    let (common, study) = (&arguments.common, Study::open(&arguments.file)?);
    let mut sections = study
        .sections(&Flags { settings: &|base| common.settings(base), constants: &common.set })?;
    let output =
        Output::new(common.json, Some(&common.out.clone().unwrap_or_else(|| study.out())))?;
    let work = Work { output: &output, common, title: study.title(), text: study.text() };
    work.carry_out(&mut sections, common.seed.or(study.seed()), json::study)
}

struct Work<'w> {
    output: &'w Output,
    common: &'w Common,
    title: &'w str,
    text: Option<&'w str>,
}

impl Work<'_> {
    fn carry_out(
        &self,
        sections: &mut [Section],
        seed: Option<u64>,
        json: fn(u64, &[Section]) -> String,
    ) -> Result<Status, Error> {
        let journal = self.output.folder.as_ref().map(Journal);
        let seed = seed.or_else(|| journal.as_ref()?.seed()).unwrap_or(Settings::default().seed);
        let seed = cluster::from_leader(seed);
        sections
            .iter_mut()
            .flat_map(|section| &mut section.tasks)
            .for_each(|task| task.settings.seed = seed);
        sections
            .iter_mut()
            .flat_map(|section| &mut section.safety)
            .for_each(|part| part.settings.seed = seed);
        require_same_on_all_ranks(sections.iter().flat_map(|section| &section.tasks).cloned())?;
        journal.iter().try_for_each(|journal| journal.keep_seed(seed))?;
        console::catch_interrupts();
        self.output.text(format_args!("{}, seed {seed}", self.title))?;
        self.run(sections, journal.as_ref())?;
        if !cluster::is_leader() {
            return Ok(Status::Answered);
        }
        let status =
            self.output.finish(&Report { title: self.title, text: self.text, sections }, || {
                json(seed, sections)
            })?;
        match (journal, console::is_interrupted()) {
            (Some(journal), false) => journal.discard()?,
            (Some(_), true) => complain(
                "Interrupted. The finished points are kept: run the same command to go on.",
            ),
            (None, true) => complain(
                "Interrupted. With --out, finished points are kept and the work can be resumed.",
            ),
            (None, false) => {}
        }
        Ok(status)
    }

    fn run(&self, sections: &mut [Section], journal: Option<&Journal>) -> Result<(), Error> {
        let bar = Bar::new("queries");
        let runner = Runner::new(
            self.common.threads,
            sections.iter().map(|section| section.tasks.len()).sum(),
            journal,
            &bar,
        )?;
        for section in sections {
            section.entries = runner.run(&section.tasks)?;
            if !cluster::is_leader() {
                continue;
            }
            section
                .safety
                .iter_mut()
                .filter(|_| !console::is_interrupted())
                .for_each(|part| part.run(&runner));
            bar.suspend(|| {
                section
                    .entries
                    .iter()
                    .filter(|entry| entry.answer().is_none())
                    .take(MAX_COMPLAINTS)
                    .for_each(|entry| self.output.failure(entry));
                self.output.text(format_args!("\n{}", text::section(section)))
            })?;
        }
        bar.suspend(|| {
            runner.journal_error.get().into_iter().for_each(complain);
            match runner.recalled.load(Ordering::Relaxed) {
                0 => Ok(()),
                count => self
                    .output
                    .text(format_args!("\nResumed: {count} answers were kept from before.")),
            }
        })
    }
}
