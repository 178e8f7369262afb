//! Reading states and transitions by the names of the model.

use super::{State, Transition};
use crate::base::{Diagnostic, Error, TraceEdge};
use crate::network::{Address, Cell, Identity, Network, Type, Variable, clock};

impl Network {
    /// The name of the location that a process is in.
    pub fn location_in(&self, state: &State, process: &str) -> Result<&str, Error> {
        let memory = self.memory_of(state)?;
        let names = self.processes.iter().map(|process| process.name.as_str());
        let id = self.process_named(process).ok_or_else(|| unknown("process", process, names))?;
        Ok(&self.locations[self.location_of(id, memory)].name)
    }

    /// The value of a variable or a clock, by the name that a trace has for it, such as `level` or
    /// `Pump(1).queue[2]`. A boolean gives 0 or 1.
    pub fn value_in(&self, state: &State, name: &str) -> Result<f64, Error> {
        let memory = self.memory_of(state)?;
        let candidates = self.declared().filter(|variable| name.starts_with(&variable.name));
        let value =
            candidates.into_iter().find_map(|variable| value_within(variable, name, memory));
        let names = self.declared().map(|variable| variable.name.as_str());
        value.ok_or_else(|| unknown("variable or clock", name, names))
    }

    /// The name of the process that acts in a transition: the one that sends, or that moves alone.
    pub fn process_of(&self, transition: &Transition) -> Result<&str, Error> {
        self.require_own(transition.network, "transition")?;
        Ok(&self.processes[transition.process].name)
    }

    /// The edges that a transition takes: that of the acting process, and then those of the
    /// receivers. An edge into a branchpoint is followed at once by its branch.
    pub fn edges_of(&self, transition: &Transition) -> Result<Vec<TraceEdge>, Error> {
        self.require_own(transition.network, "transition")?;
        Ok(transition.moves.iter().map(|step| self.trace_edge(*step)).collect())
    }

    pub(super) fn memory_of<'s>(&self, state: &'s State) -> Result<&'s [Cell], Error> {
        self.require_own(state.network, "state").map(|()| state.memory())
    }

    fn require_own(&self, network: Identity, what: &str) -> Result<(), Error> {
        if network == self.identity {
            return Ok(());
        }
        Err(Error::invalid(format!("this {what} belongs to another network")))
    }
}

fn value_within(variable: &Variable, name: &str, memory: &[Cell]) -> Option<f64> {
    let scalars = variable.ty.scalars().into_iter();
    let mut scalars = scalars.map(|(offset, ty)| (variable.address.plus(offset), ty));
    let (address, ty) = scalars.find(|(address, _)| variable.name_at(*address) == name)?;
    number_at(memory, address, ty)
}

fn number_at(memory: &[Cell], address: Address, ty: &Type) -> Option<f64> {
    match ty {
        Type::Bool | Type::Int(_) => Some(memory[address].int() as f64),
        Type::Real => Some(memory[address].real()),
        Type::Clock { .. } => Some(clock::read(memory, address)),
        _ => None,
    }
}

fn unknown<'n>(what: &str, name: &str, known: impl Iterator<Item = &'n str>) -> Error {
    let mistake = Diagnostic::new(format!("the network has no {what} `{name}`"));
    Error::unplaced(mistake.suggest(name, known))
}
