//! Translates one expression to Cranelift's instructions: values, memory and faults.

use std::collections::HashMap;

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::{Block, InstBuilder, MemFlagsData, Type, Value, types};
use cranelift_frontend::{FunctionBuilder, Variable};
use cranelift_module::Module;

use super::compile::Unit;
use crate::network::{
    Access, Address, Arithmetic, Assign, CELLS_PER_FUEL, Cell, Expr, FaultKind, Function, Limits,
    MAX_FUEL, Owner, Place, Range, Site, clock, header, reads_previous,
};

const CELL_BYTES: i64 = size_of::<Cell>() as i64;

pub fn machine_type(access: Access) -> Type {
    if access == Access::Int { types::I64 } else { types::F64 }
}

pub struct Emitter<'e, 'p> {
    pub unit: &'e mut Unit<'p>,
    pub builder: FunctionBuilder<'e>,
    pub memory: Value,
    pub rng: Value,
    /// Where `return` goes in a function that is being inlined.
    pub continuation: Option<Continuation>,
    parameters: Vec<Value>,
    registers: HashMap<Address, Variable>,
    previous: Option<Value>,
}

#[derive(Clone, Copy)]
pub enum Continuation {
    /// A block that takes the result.
    Value(Block),
    /// Where to go if it is true, and if it is false.
    Branch(Block, Block),
}

/// Where the generated code keeps the value of a place.
#[derive(Clone, Copy)]
pub enum Storage {
    Register(Variable),
    /// A pointer, and a number of cells past it.
    Memory(Value, u32),
}

impl<'e, 'p> Emitter<'e, 'p> {
    pub fn new(unit: &'e mut Unit<'p>, mut builder: FunctionBuilder<'e>) -> Self {
        let entry = builder.create_block();
        builder.append_block_params_for_function_params(entry);
        builder.switch_to_block(entry);
        let mut parameters = builder.block_params(entry).to_vec();
        let (memory, rng) = (parameters.remove(0), parameters.remove(0));
        Self {
            unit,
            builder,
            memory,
            rng,
            continuation: None,
            parameters,
            registers: HashMap::new(),
            previous: None,
        }
    }

    pub fn finish(mut self) {
        self.builder.seal_all_blocks();
        self.builder.finalize(self.unit.module.target_config());
    }

    pub fn routine(&mut self, expr: &Expr) {
        if self.unit.call_graph.uses_fuel(expr, self.unit.program) {
            let fuel = self.int(MAX_FUEL);
            self.write(self.fixed(header::FUEL), fuel);
        }
        self.leave(expr);
    }

    pub fn function(&mut self, function: &Function) {
        let arguments = std::mem::take(&mut self.parameters);
        self.enter(function, &arguments);
    }

    pub fn int(&mut self, value: i64) -> Value {
        self.builder.ins().iconst(types::I64, value)
    }

    pub fn type_of(&self, value: Value) -> Type {
        self.builder.func.dfg.value_type(value)
    }

    /// The same bits as another type.
    pub fn cast(&mut self, value: Value, ty: Type) -> Value {
        if self.type_of(value) == ty {
            value
        } else {
            self.builder.ins().bitcast(ty, MemFlagsData::new(), value)
        }
    }

    pub fn value(&mut self, expr: &Expr) -> Value {
        match expr {
            Expr::Int(value) => self.int(*value),
            Expr::Real(value) => self.builder.ins().f64const(*value),
            Expr::Load(place, access) => {
                let storage = self.locate(place, *access);
                self.load(storage, *access)
            }
            Expr::Address(place) => self.address(place, place.offset),
            Expr::Assign(assign) => self.assign(assign),
            Expr::Deadlock => unreachable!("`deadlock` is never evaluated"),
            Expr::Previous => {
                self.previous.expect("the validator allows `Previous` only in an assignment")
            }
            Expr::Copy(places, cells) => self.copy(places, *cells),
            Expr::IntOp(op, pair, span) => self.int_op(*op, pair, *span),
            Expr::RealOp(op, pair, span) => self.real_op(*op, pair, *span),
            Expr::Compare(..) | Expr::CompareClocks(..) | Expr::Not(_) => {
                let truth = self.test(expr);
                self.builder.ins().uextend(types::I64, truth)
            }
            Expr::All(_) | Expr::Any(_) => self.choose(expr, &Expr::TRUE, &Expr::FALSE),
            Expr::If(parts) => self.choose(&parts[0], &parts[1], &parts[2]),
            Expr::Switch(value, arms) => self.switch(value, arms),
            Expr::Bits(op, operand) => self.bits(*op, operand),
            Expr::ToReal(operand) => {
                let value = self.value(operand);
                self.builder.ins().fcvt_from_sint(types::F64, value)
            }
            Expr::ToInt(operand) => {
                let value = self.value(operand);
                self.builder.ins().fcvt_to_sint_sat(types::I64, value)
            }
            Expr::Check(operand, check) => self.check(operand, check.0, check.1),
            Expr::Maths(function, operands) => self.maths(function, operands),
            Expr::Random(distribution, operands) => self.random(distribution, operands),
            Expr::Call(function, arguments, span) => self.call(*function, arguments, *span),
            Expr::Sequence(steps) => {
                let (last, others) = steps.split_last().unwrap_or((&Expr::NOTHING, &[]));
                others.iter().for_each(|step| self.run(step));
                self.value(last)
            }
            Expr::Loop(body, span) => self.repeat(body, *span),
            Expr::Fold(fold) => self.fold(fold),
            Expr::Return(value) => self.early_return(value),
        }
    }

    pub fn fixed(&self, address: Address) -> Storage {
        Storage::Memory(self.memory, address.0)
    }

    pub fn local(&mut self, address: Address, access: Access) -> Storage {
        if self.unit.call_graph.escapes(address) {
            return self.fixed(address);
        }
        Storage::Register(
            *self
                .registers
                .entry(address)
                .or_insert_with(|| self.builder.declare_var(machine_type(access))),
        )
    }

    fn locate(&mut self, place: &Place, access: Access) -> Storage {
        match place.fixed() {
            Some(address) if place.owner == Owner::Local => self.local(address, access),
            Some(address) => self.fixed(address),
            None => Storage::Memory(self.pointer(place, Address(0)), place.offset.0),
        }
    }

    fn pointer(&mut self, place: &Place, start: Address) -> Value {
        let address = self.address(place, start);
        let bytes = self.builder.ins().imul_imm_s(address, CELL_BYTES);
        self.builder.ins().iadd(self.memory, bytes)
    }

    /// The address of a place, with `start` for its offset.
    fn address(&mut self, place: &Place, start: Address) -> Value {
        let mut address = self.int(start.0.into());
        if let Some(base) = &place.base {
            let base = self.value(base);
            address = self.builder.ins().iadd(base, address);
        }
        for index in &place.indices {
            let value = self.value(&index.value);
            let position = match upper_bound(&index.value) {
                Some(most) if index.range.low == 0 && most <= index.range.high => value,
                _ => self.require_within(
                    value,
                    index.range,
                    FaultKind::BadIndex(index.range).at(index.span),
                ),
            };
            let cells = self.builder.ins().imul_imm_s(position, i64::from(index.stride));
            address = self.builder.ins().iadd(address, cells);
        }
        address
    }

    pub fn read(&mut self, storage: Storage, ty: Type) -> Value {
        match storage {
            Storage::Register(variable) => self.builder.use_var(variable),
            Storage::Memory(pointer, cells) => {
                self.builder.ins().load(ty, MemFlagsData::trusted(), pointer, bytes(cells))
            }
        }
    }

    pub fn write(&mut self, storage: Storage, value: Value) {
        match storage {
            Storage::Register(variable) => self.builder.def_var(variable, value),
            Storage::Memory(pointer, cells) => drop(self.builder.ins().store(
                MemFlagsData::trusted(),
                value,
                pointer,
                bytes(cells),
            )),
        }
    }

    pub fn now(&mut self) -> Value {
        self.read(self.fixed(header::NOW), types::F64)
    }

    fn load(&mut self, storage: Storage, access: Access) -> Value {
        let (Access::Clock, Storage::Memory(pointer, start)) = (access, storage) else {
            return self.read(storage, machine_type(access));
        };
        let [value, since, rate] = [clock::VALUE, clock::SINCE, clock::RATE]
            .map(|cell| self.read(Storage::Memory(pointer, start + cell), types::F64));
        let now = self.now();
        let elapsed = self.builder.ins().fsub(now, since);
        let growth = self.builder.ins().fmul(rate, elapsed);
        self.builder.ins().fadd(value, growth)
    }

    fn assign(&mut self, assign: &Assign) -> Value {
        let storage = self.locate(&assign.target, assign.access);
        // Even an unused read of a local would keep it alive around every loop.
        let is_read = assign.yields_previous || reads_previous(&assign.value);
        let previous = is_read.then(|| self.load(storage, assign.access));
        self.previous = previous;
        let value = self.value(&assign.value);
        self.write(storage, value);
        if let (Access::Clock, Storage::Memory(pointer, start)) = (assign.access, storage) {
            let cell = |offset| Storage::Memory(pointer, start + offset);
            let (now, zero) = (self.now(), self.int(0));
            self.write(cell(clock::SINCE), now);
            self.write(cell(clock::DRIFT), zero);
            self.write(cell(clock::CARRY), zero);
        }
        previous.filter(|_| assign.yields_previous).unwrap_or(value)
    }

    fn copy(&mut self, [to, from]: &[Place; 2], cells: u32) -> Value {
        let (to, from) = (self.pointer(to, to.offset), self.pointer(from, from.offset));
        let fuel = self.read(self.fixed(header::FUEL), types::I64);
        let left = self.builder.ins().iadd_imm_s(fuel, -i64::from(cells / CELLS_PER_FUEL));
        self.write(self.fixed(header::FUEL), left);
        let size = self.int(i64::from(cells) * CELL_BYTES);
        self.builder.call_memmove(self.unit.module.target_config(), to, from, size);
        self.int(0)
    }

    fn check(&mut self, operand: &Expr, limits: Limits, site: Site) -> Value {
        let value = self.value(operand);
        match limits {
            Limits::Int(range) => drop(self.require_within(value, range, site)),
            Limits::Real(low, high) => {
                let [low, high] = [low, high].map(|limit| self.builder.ins().f64const(limit));
                let above = self.builder.ins().fcmp(FloatCC::GreaterThanOrEqual, value, low);
                let below = self.builder.ins().fcmp(FloatCC::LessThanOrEqual, value, high);
                let within = self.builder.ins().band(above, below);
                self.require(within, site, value);
            }
        }
        value
    }

    /// Faults unless the value is in the range, and returns its distance from the low end.
    pub fn require_within(&mut self, value: Value, range: Range, site: Site) -> Value {
        let position = self.builder.ins().iadd_imm_s(value, -range.low);
        let within = self.builder.ins().icmp_imm_s(
            IntCC::UnsignedLessThanOrEqual,
            position,
            range.high - range.low,
        );
        self.require(within, site, value);
        position
    }

    /// Unless `holds`, records a fault and returns from the function.
    pub fn require(&mut self, holds: Value, site: Site, value: Value) {
        self.unit.sites.push(site);
        self.return_unless(holds, |this| {
            let number = this.int(this.unit.sites.len() as i64);
            this.write(this.fixed(header::FAULT), number);
            this.write(this.fixed(header::FAULT_VALUE), value);
        });
    }

    pub fn return_unless(&mut self, holds: Value, record: impl FnOnce(&mut Self)) {
        let (next, exit) = (self.builder.create_block(), self.builder.create_block());
        self.builder.set_cold_block(exit);
        self.builder.ins().brif(holds, next, &[], exit, &[]);
        self.builder.switch_to_block(exit);
        record(self);
        let nothing = self.int(0);
        self.builder.ins().return_(&[nothing]);
        self.builder.switch_to_block(next);
    }
}

/// The validator's limit on the memory keeps this within 32 bits.
fn bytes(cells: u32) -> i32 {
    (i64::from(cells) * CELL_BYTES) as i32
}

/// An upper bound on an integer, if its operators alone show that it lies between 0 and that bound.
fn upper_bound(expr: &Expr) -> Option<i64> {
    let Expr::IntOp(op, pair, _) = expr else { return None };
    let Expr::Int(right @ 0..=0xffff_ffff) = pair[1] else { return None };
    match op {
        Arithmetic::BitAnd => Some(right),
        Arithmetic::Add => Some(upper_bound(&pair[0])? + right),
        Arithmetic::ShiftRight if right < 32 => Some(upper_bound(&pair[0])? >> right),
        Arithmetic::BitXor => {
            Some(((upper_bound(&pair[0])? | right) as u64 + 1).next_power_of_two() as i64 - 1)
        }
        _ => None,
    }
}
