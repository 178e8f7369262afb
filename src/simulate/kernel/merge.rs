//! Merges the code of similar processes into one copy, which reads what differs from a table.
//!
//! A thousand instances of a template then cost the compiler, the instruction cache and the branch
//! predictor no more than one does.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use crate::base::Span;
use crate::network::notation::{Row, Slot, block};
use crate::network::{
    Access, Address, Cell, Expr, Function, FunctionId, Index, Owner, Place, Program, Range,
};

/// Fewer copies than this are quicker as they are.
const MIN_COPIES: usize = 6;

/// Code that does what `value.switch(arms)` does, with similar arms merged. The value must be from
/// 0 to below `count`.
pub fn switch(value: Expr, arms: Vec<(i64, Expr)>, count: usize, program: &mut Program) -> Expr {
    let (mut shapes, mut classes, mut class_of) =
        (Shapes::default(), Vec::<Vec<&(i64, Expr)>>::new(), HashMap::new());
    for arm in &arms {
        let class = *class_of.entry(shapes.of(&arm.1, program)).or_insert(classes.len());
        classes.resize(classes.len().max(class + 1), Vec::new());
        classes[class].push(arm);
    }
    if classes.iter().all(|class| class.len() < MIN_COPIES) {
        return value.switch(arms);
    }
    let (cases, rows) = (program.row(count, Access::Int, -1), program.row(count, Access::Int, 0));
    let (number, mut merged) = (program.local(Access::Int), Vec::new());
    for class in classes {
        let copies: Vec<&Expr> = class.iter().map(|(_, arm)| arm).collect();
        let one = (copies.len() >= MIN_COPIES)
            .then(|| merge(&copies, rows.get(number.get()), program))
            .flatten();
        for (row, (number, arm)) in class.iter().enumerate() {
            merged.extend((row == 0 || one.is_none()).then(|| one.as_ref().unwrap_or(arm).clone()));
            program.initial[cases.at(*number as usize).address] = (merged.len() as i64 - 1).into();
            program.initial[rows.at(*number as usize).address] = (row as i64).into();
        }
    }
    cases.get(number.set(value)).switch((0..).zip(merged))
}

/// Hashes the shape of code, leaving out the constants and addresses that a table can supply.
#[derive(Default)]
struct Shapes(HashMap<FunctionId, u64>);

impl Shapes {
    fn of(&mut self, expr: &Expr, program: &Program) -> u64 {
        let mut hasher = DefaultHasher::new();
        expr.walk(&mut |node| {
            std::mem::discriminant(node).hash(&mut hasher);
            match node {
                Expr::Call(function, ..) => self.of_function(*function, program).hash(&mut hasher),
                Expr::IntOp(op, _, span) | Expr::RealOp(op, _, span) => {
                    (*op as u8, span).hash(&mut hasher)
                }
                Expr::Compare(relation, _) => (*relation as u8).hash(&mut hasher),
                Expr::Check(_, check) => check.1.span.hash(&mut hasher),
                Expr::Switch(_, arms) => {
                    arms.iter().for_each(|arm| (arm.0 - arms[0].0).hash(&mut hasher))
                }
                _ => {}
            }
        });
        hasher.finish()
    }

    fn of_function(&mut self, id: FunctionId, program: &Program) -> u64 {
        let shape = self
            .0
            .get(&id)
            .copied()
            .unwrap_or_else(|| self.of(&program.functions[id].body, program));
        *self.0.entry(id).or_insert(shape)
    }
}

/// Code that does what the copy at position `row` does; `None` if they differ in more than numbers.
fn merge(copies: &[&Expr], row: Expr, program: &mut Program) -> Option<Expr> {
    let functions = &mut HashMap::new();
    let mut merger = Merger::new(program, functions);
    let body = merger.expr(copies)?;
    Some(block([merger.position.set(row), block(merger.loads), body]))
}

/// For the copies of a function, the one that stands for them.
type MergedFunctions = HashMap<Vec<FunctionId>, FunctionId>;

/// Merges one function, by walking through all its copies in step.
struct Merger<'f> {
    program: &'f mut Program,
    functions: &'f mut MergedFunctions,
    /// Which copy the code stands for.
    position: Slot,
    /// The locals that hold a column of the table, and the code that fills them.
    columns: HashMap<(Access, Vec<Cell>), Slot>,
    loads: Vec<Expr>,
    /// The first copy's locals stand in for those of the others, which must match one to one.
    locals: HashMap<(usize, Address), Address>,
}

/// A node without its operands, its addresses and its callee.
fn skeleton(expr: &Expr) -> Expr {
    let without_address = |place: &Place| Place {
        owner: if place.owner == Owner::Local { Owner::Local } else { Owner::Scratch },
        base: place.base.as_ref().map(|_| Expr::NOTHING),
        offset: Address(0),
        indices: place
            .indices
            .iter()
            .map(|index| Index { value: Expr::NOTHING, ..*index })
            .collect(),
    };
    let mut node = expr.map(&mut |_| Expr::NOTHING, &mut { without_address });
    match &mut node {
        Expr::Int(value) => *value = 0,
        Expr::Real(value) => *value = 0.0,
        Expr::Call(function, ..) => *function = FunctionId(0),
        Expr::Fold(fold) => fold.variable = Address(0),
        Expr::Switch(_, arms) => {
            let first = arms.first().map_or(0, |arm| arm.0);
            arms.iter_mut().for_each(|arm| arm.0 -= first);
        }
        _ => {}
    }
    node
}

fn places(expr: &Expr) -> Vec<&Place> {
    match expr {
        Expr::Load(place, _) | Expr::Address(place) => vec![place],
        Expr::Assign(assign) => vec![&assign.target],
        Expr::Copy(places, _) => places.iter().collect(),
        _ => Vec::new(),
    }
}

/// The rows become the columns. All rows must be as long as the first.
fn transposed<T: Copy>(rows: Vec<Vec<T>>) -> Vec<Vec<T>> {
    (0..rows[0].len()).map(|column| rows.iter().map(|row| row[column]).collect()).collect()
}

impl<'f> Merger<'f> {
    fn new(program: &'f mut Program, functions: &'f mut MergedFunctions) -> Self {
        let (position, (columns, loads, locals)) = (program.local(Access::Int), Default::default());
        Self { program, functions, position, columns, loads, locals }
    }

    fn expr(&mut self, copies: &[&Expr]) -> Option<Expr> {
        let (first, shape) = (copies[0], skeleton(copies[0]));
        if copies[1..].iter().any(|other| skeleton(other) != shape) {
            return None;
        }
        let constants = || copies.iter().filter_map(|copy| copy.constant());
        match first {
            Expr::Int(_) => return Some(self.integer(constants().map(Cell::int).collect())),
            Expr::Real(_) if constants().all(|value| Some(value) == first.constant()) => {
                return Some(first.clone());
            }
            Expr::Real(_) => return Some(self.column(Access::Real, constants().collect())),
            _ => {}
        }
        let mut merged = transposed(copies.iter().map(|copy| copy.operands()).collect())
            .iter()
            .map(|copies| self.expr(copies))
            .collect::<Option<Vec<_>>>()?
            .into_iter();
        let places = transposed(copies.iter().map(|copy| places(copy)).collect());
        // `operands` lists those inside places first, so the places take theirs from `merged` now.
        let mut places = places
            .iter()
            .map(|copies| self.place(copies, &mut merged))
            .collect::<Option<Vec<_>>>()?
            .into_iter();
        let node = first
            .map(&mut |same| merged.next().unwrap_or_else(|| same.clone()), &mut |same| {
                places.next().unwrap_or_else(|| same.clone())
            });
        self.finish(node, copies)
    }

    /// Merges what a node holds besides operands and places: a callee, a loop variable or the cases
    /// of a switch.
    fn finish(&mut self, mut node: Expr, copies: &[&Expr]) -> Option<Expr> {
        match &mut node {
            Expr::Call(function, arguments, _) => {
                let callees: Vec<_> = copies
                    .iter()
                    .filter_map(|copy| if let Expr::Call(id, ..) = copy { Some(*id) } else { None })
                    .collect();
                if callees.iter().any(|other| other != function) {
                    *function = self.function(callees)?;
                    arguments.push(self.position.get());
                }
            }
            Expr::Fold(_) => self.same_local(copies.iter().filter_map(|copy| {
                if let Expr::Fold(fold) = copy { Some(fold.variable) } else { None }
            }))?,
            Expr::Switch(value, arms) if !arms.is_empty() => {
                let starts = copies.iter().filter_map(|copy| {
                    if let Expr::Switch(_, own) = copy { Some(arms[0].0 - own[0].0) } else { None }
                });
                **value = value.clone().plus(self.integer(starts.collect()));
            }
            _ => {}
        }
        Some(node)
    }

    fn place(
        &mut self,
        copies: &[&Place],
        operands: &mut impl Iterator<Item = Expr>,
    ) -> Option<Place> {
        let mut place = copies[0].clone();
        for operand in place.operands_mut() {
            *operand = operands.next()?;
        }
        let offsets = || copies.iter().map(|copy| copy.offset);
        if place.owner == Owner::Local {
            self.same_local(offsets())?;
        } else if let (Some(low), Some(high)) = (offsets().min(), offsets().max())
            && low < high
        {
            // Checked like any index, so that the code is safe whatever the table holds.
            let value = self.integer(offsets().map(|offset| i64::from(offset.0 - low.0)).collect());
            place.indices.push(Index {
                value,
                range: Range::new(0, (high.0 - low.0).into()),
                stride: 1,
                span: Span::default(),
            });
            place.offset = low;
        }
        Some(place)
    }

    fn same_local(&mut self, addresses: impl Iterator<Item = Address>) -> Option<()> {
        let mut first = None;
        for (copy, address) in addresses.enumerate() {
            let first = *first.get_or_insert(address);
            let there_and_back = [((2 * copy, first), address), ((2 * copy + 1, address), first)];
            there_and_back
                .into_iter()
                .all(|(key, value)| *self.locals.entry(key).or_insert(value) == value)
                .then_some(())?;
        }
        Some(())
    }

    /// Code that yields each copy's integer. Columns that differ only by a constant share one
    /// column of the table.
    fn integer(&mut self, values: Vec<i64>) -> Expr {
        let first = values[0];
        if values.iter().all(|value| *value == first) {
            return first.into();
        }
        self.column(
            Access::Int,
            values.into_iter().map(|value| value.wrapping_sub(first).into()).collect(),
        )
        .plus(first)
    }

    fn column(&mut self, access: Access, values: Vec<Cell>) -> Expr {
        let load = |(_, values): &(Access, Vec<Cell>)| {
            let (row, local): (Row, _) =
                (self.program.row(values.len(), access, 0), self.program.local(access));
            self.program.initial[row.at(0).address.index()..][..values.len()]
                .copy_from_slice(values);
            self.loads.push(local.set(row.get(self.position.get())));
            local
        };
        self.columns.entry((access, values)).or_insert_with_key(load).get()
    }

    /// One function for all of these, which takes the copy's position after their own parameters.
    fn function(&mut self, ids: Vec<FunctionId>) -> Option<FunctionId> {
        if let Some(merged) = self.functions.get(&ids) {
            return Some(*merged);
        }
        let copies: Vec<Arc<Function>> =
            ids.iter().map(|id| self.program.functions[*id].clone()).collect();
        let first = &*copies[0];
        let kinds = |function: &Function| {
            (
                function.result,
                function.parameters.iter().map(|(_, access)| *access).collect::<Vec<_>>(),
            )
        };
        copies.iter().all(|copy| kinds(copy) == kinds(first)).then_some(())?;
        let mut inner = Merger::new(self.program, self.functions);
        (0..first.parameters.len()).try_for_each(|number| {
            inner.same_local(copies.iter().map(|copy| copy.parameters[number].0))
        })?;
        let body = inner.expr(&copies.iter().map(|copy| &copy.body).collect::<Vec<_>>())?;
        let parameters = [&first.parameters[..], &[(inner.position.address, Access::Int)]].concat();
        let (body, effects) = (block(inner.loads).yielding(body), first.effects.clone());
        let merged = self.program.add(Function { parameters, body, effects, ..*first });
        self.functions.insert(ids, merged);
        Some(merged)
    }
}
