//! Networks and routines that are broken on purpose, each in one way.

use std::sync::Arc;

use super::Violation::{self, *};
use super::validate_routines;
use crate::base::{ErrorKind, Span};
use crate::network::notation::{Slot, block, call, give_back};
use crate::network::{
    Access, Address, Arithmetic, EdgeId, Expr, FoldKind, Function, FunctionId, Index, LocationId,
    Maths, Network, Owner, Place, ProcessId, Program, Range, VariableId, header,
};
use crate::{Engine, Model, Settings};

/// The memory of the routines has this many cells. The last four are locals.
const CELLS: u32 = 22;

fn program() -> (Program, [Slot; 4]) {
    let mut program = Program::default();
    program.row(CELLS as usize - header::CELLS - 4, Access::Int, 0);
    let locals = [(); 4].map(|()| program.local(Access::Int));
    (program, locals)
}

fn cell(offset: u32) -> Place {
    Place::at(Owner::Scratch, Address(offset))
}

fn element(offset: u32, range: Range, stride: u32) -> Place {
    let index = Index { value: cell(6).load(Access::Int), range, stride, span: Span::default() };
    Place { indices: vec![index], ..cell(offset) }
}

/// The cell `offset` cells past the address that `base` yields.
fn through(base: Expr, offset: u32) -> Place {
    Place { base: Some(base), ..Place::at(Owner::Reference(0), Address(offset)) }
}

fn verdict(program: &Program, routine: Expr) -> Option<Violation> {
    validate_routines(program, &[routine]).err()
}

#[test]
fn an_access_may_reach_the_last_cell_and_no_further() {
    let (program, _) = program();
    let ending_at: [fn(u32) -> Expr; 7] = [
        |end| cell(end - 1).load(Access::Int),
        |end| cell(end - 1).store(Access::Real, 1.0.into()),
        |end| cell(end - 5).load(Access::Clock),
        |end| element(end - 7, Range::new(-1, 2), 2).load(Access::Int),
        |end| Expr::Copy(Box::new([cell(end - 3), cell(6)]), 3),
        |end| Expr::Copy(Box::new([cell(6), cell(end - 3)]), 3),
        |end| through(block([]).yielding(4), end - 5).load(Access::Int),
    ];
    for access in ending_at {
        assert_eq!(verdict(&program, access(CELLS)), None);
        assert_eq!(verdict(&program, access(CELLS + 1)), Some(OutsideMemory));
    }
}

#[test]
fn a_broken_routine_is_refused() {
    let (program, [local, ..]) = program();
    let (int, real) = (|| cell(6).load(Access::Int), || cell(7).load(Access::Real));
    let as_real = Place::at(Owner::Local, local.address).load(Access::Real);
    let stale = block([cell(7).store(Access::Int, int())]).yielding(Expr::Previous);
    let outside = Slot::scratch(Address(CELLS), Access::Int);
    for (routine, violation) in [
        (element(6, Range::new(i64::MIN, i64::MAX), 2).load(Access::Int), OutsideMemory),
        (outside.fold(FoldKind::Each, 2, int()), OutsideMemory),
        (element(6, Range::new(1, 0), 1).load(Access::Int), EmptyRange),
        (through(int(), 0).load(Access::Int), UnboundedAddress),
        (through(local.get(), 0).load(Access::Int), UnboundedAddress),
        (through((-1).into(), 0).load(Access::Int), UnboundedAddress),
        (int() + real(), WrongType),
        (int().plus(real()), WrongType),
        (int().is(real()), WrongType),
        (real().real_op(Arithmetic::BitAnd, real()), WrongType),
        (int().choose(int(), real()), WrongType),
        (real().then([int()]), WrongType),
        (cell(6).store(Access::Int, real()), WrongType),
        (block([local.get(), as_real]), WrongType),
        (local.fold(FoldKind::RealSum, 2, int()), WrongType),
        (Expr::Maths(Maths::SIN, vec![int()]), WrongType),
        (Expr::Maths(Maths::POW, vec![real()]), WrongArity),
        (call(FunctionId(0), []), BadCall),
        (Expr::Switch(Box::new(int()), vec![(2, int()), (1, int())]), UnsortedSwitch),
        (Expr::Previous, Misplaced),
        (cell(6).store(Access::Int, stale), Misplaced),
        (Expr::Deadlock, Misplaced),
    ] {
        assert_eq!(verdict(&program, routine.clone()), Some(violation), "{routine:?}");
    }
    let headless = Program { initial: Vec::new(), ..Program::default() };
    assert_eq!(verdict(&headless, Expr::NOTHING), Some(MemorySize));
}

#[test]
fn a_broken_call_is_refused() {
    let (mut program, [a, ..]) = program();
    let sound = program.define(&[a], a.get());
    let itself = program.define(&[], call(FunctionId(1), []));
    let mutual = program.define(&[], call(FunctionId(3), []));
    program.define(&[], call(mutual, []));
    let real_result = program.define(&[], block([give_back(1.5)]));
    assert_eq!(verdict(&program, call(sound, [1.into()])), None);
    assert_eq!(verdict(&program, call(sound, [])), Some(WrongArity));
    assert_eq!(verdict(&program, call(sound, [1.5.into()])), Some(WrongType));
    assert_eq!(verdict(&program, call(real_result, [])), Some(WrongType));
    assert_eq!(verdict(&program, call(itself, [])), Some(BadCall));
    assert_eq!(verdict(&program, call(mutual, [])), Some(BadCall));
}

#[test]
fn a_reference_needs_room_for_all_that_the_callees_reach() {
    let (mut program, [a, b, ..]) = program();
    let inner = program.define(&[a], through(a.get(), 2).load(Access::Int));
    let outer = program.define(&[b], call(inner, [through(b.get(), 3).address()]));
    let passing = |argument| verdict(&program, call(outer, [argument]));
    assert_eq!(passing(cell(CELLS - 6).address()), None);
    assert_eq!(passing(cell(CELLS - 5).address()), Some(OutsideMemory));
    assert_eq!(passing(element(CELLS - 6, Range::new(0, 1), 1).address()), Some(OutsideMemory));
    assert_eq!(passing(cell(6).load(Access::Int)), Some(UnboundedAddress));
}

#[test]
fn a_reference_cannot_be_overwritten() {
    let (mut program, [a, b, ..]) = program();
    let rebinds = program.define(&[a], a.get());
    let calls_that = program.define(&[b], call(rebinds, [b.get()]));
    let read = || through(a.get(), 0).load(Access::Int);
    for change in [
        a.set(1_000_000),
        a.fold(FoldKind::Each, 1000, Expr::NOTHING),
        Place::at(Owner::Local, a.address).address(),
        call(calls_that, [1_000_000.into()]),
    ] {
        for body in [block([change.clone(), read()]), block([read(), change.clone()])] {
            let function = program.define(&[a], body);
            let routine = call(function, [cell(6).address()]);
            assert_eq!(verdict(&program, routine), Some(ChangedReference), "{change:?}");
        }
    }
}

fn network() -> Network {
    let text = "
        int n; double d; clock x; broadcast chan c;
        int twice(int k) { return 2 * k; }
        process P() {
            state A { x <= 1 && x' == 2 }, B; init A;
            trans A -> B { select i : int[0,1]; guard n == 0; sync c!; assign n = twice(i); };
        }
        process Q() { state C, D; init C; trans C -> D { sync c?; }; }
        system P, Q;";
    Model::from_text("sound.xta", text).unwrap().network().clone()
}

fn variable(network: &Network, id: u32) -> Place {
    Place::at(Owner::State(VariableId(id)), network.program.variables[id as usize].address)
}

fn make_recursive(network: &mut Network) {
    let (old, body) = (&network.program.functions[0], call(FunctionId(0), [1.into()]));
    let (parameters, effects) = (old.parameters.clone(), old.effects.clone());
    network.program.functions[0] = Arc::new(Function { parameters, effects, body, ..**old });
}

#[test]
fn a_broken_network_is_refused() {
    type Breakage = fn(&mut Network);
    let breakages: [(Breakage, &str); 21] = [
        (|n| n.program.initial.truncate(8), "a variable lies outside"),
        (|n| n.program.variables[1].address = Address(6), "variables overlap"),
        (|n| n.location_vector = VariableId(99), "location vector"),
        (|n| n.processes[1].locations.end = 9, "does not agree with its locations"),
        (|n| n.locations[0].process = ProcessId(1), "does not agree with its locations"),
        (|n| *n.processes_by_name.get_mut("P").unwrap() = ProcessId(7), "the wrong process"),
        (|n| n.edges[0].target = LocationId(2), "does not stay within"),
        (|n| n.edges[0].target = LocationId(99), "does not stay within"),
        (|n| n.locations[0].edges.push(EdgeId(99)), "not its own"),
        (|n| n.locations[0].edges.clear(), "exactly once"),
        (|n| n.after_update = Some(EdgeId(99)), "exactly once"),
        (|n| n.program.initial[n.first_location_cell] = 2.into(), "starts in no location"),
        (|n| n.edges[0].select.variables[0].1 = Address(999), "outside the memory"),
        (|n| n.start = cell(999).load(Access::Int), "outside the memory"),
        (|n| n.edges[0].update = variable(n, 0).plus(1).load(Access::Int), "outside its variable"),
        (|n| n.edges[0].update = variable(n, 1).load(Access::Int), "wrong type"),
        (|n| n.edges[0].guard.as_mut().unwrap().expr = 1.0.into(), "wrong type"),
        (|n| n.edges[0].weight = Some(1.into()), "wrong type"),
        (|n| n.edges[0].sync.as_mut().unwrap().channel = variable(n, 0), "no channel"),
        (|n| n.program.variables[2].has_flow = false, "a derivative is not"),
        (make_recursive, "recursive"),
    ];
    assert_eq!(network().validate(), Ok(()));
    for (breakage, words) in breakages {
        let mut broken = network();
        breakage(&mut broken);
        let error = broken.validate().expect_err(words);
        let message = error.headline(&broken.sources);
        assert!(message.contains(words), "`{message}` lacks `{words}`");
        assert_eq!(crate::Error::unplaced(error.clone()).kind(), ErrorKind::Internal);
    }
}

#[test]
fn the_answer_says_when_and_why_the_slow_path_ran() {
    let (sound, mut broken) = (network(), network());
    // No run takes this branch, so the evaluator can run what the compiler must refuse.
    let stray =
        variable(&broken, 0).load(Access::Int).is(-7).then([cell(1 << 20).load(Access::Int)]);
    broken.edges[0].update = block([stray, broken.edges[0].update.clone()]);
    let [sound, broken] = [sound, broken].map(Model::from_network);
    let note = "the slow path ran, as no machine code could be generated: \
                the code failed validation (an access may fall outside the memory)";
    for query in ["Pr[<=1](<> n == 2)", "E[<=1; 50](max: n)", "E<> n == 2", "sup: n"] {
        for engine in [Engine::Compiled, Engine::General, Engine::Interpreted, Engine::Plain] {
            let settings = Settings { seed: 1, runs: Some(50), engine, ..Settings::default() };
            let [fast, slow] =
                [&sound, &broken].map(|model| model.check(query, &settings).unwrap());
            let wants_code = matches!(engine, Engine::Compiled | Engine::General);
            assert!(!fast.note.iter().any(|note| note.contains("slow path")));
            let notes = fast.note.as_deref().into_iter().chain(wants_code.then_some(note));
            let expected = notes.collect::<Vec<_>>().join("; ");
            assert_eq!(slow.note.unwrap_or_default(), expected, "{query} on {engine}");
            assert_eq!(fast.finding, slow.finding, "{query} on {engine}");
        }
    }
}
