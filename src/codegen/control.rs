//! Translates branches, loops and calls.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Block, InstBuilder, JumpTableData, Value, types};
use cranelift_module::Module;

use super::emit::{Continuation, Emitter, machine_type};
use crate::base::Span;
use crate::network::{Access, Expr, FaultKind, Fold, FoldKind, Function, FunctionId, header};

impl Emitter<'_, '_> {
    /// Ends the current block with a jump to `yes` or `no`.
    fn branch(&mut self, condition: &Expr, yes: Block, no: Block) {
        match condition {
            Expr::Int(value) => {
                self.builder.ins().jump(if *value != 0 { yes } else { no }, &[]);
            }
            Expr::Not(operand) => self.branch(operand, no, yes),
            Expr::All(operands) | Expr::Any(operands) => {
                let is_all = matches!(condition, Expr::All(_));
                for operand in operands {
                    let next = self.builder.create_block();
                    if is_all {
                        self.branch(operand, next, no)
                    } else {
                        self.branch(operand, yes, next)
                    }
                    self.builder.switch_to_block(next);
                }
                self.builder.ins().jump(if is_all { yes } else { no }, &[]);
            }
            Expr::Sequence(steps) if !steps.is_empty() => {
                steps[..steps.len() - 1].iter().for_each(|step| self.run(step));
                self.branch(&steps[steps.len() - 1], yes, no);
            }
            Expr::Call(id, arguments, _) if self.unit.call_graph.is_inlined(*id) => {
                let arguments = self.arguments(arguments);
                self.inline(*id, &arguments, Continuation::Branch(yes, no));
            }
            _ => {
                let truth = self.test(condition);
                self.builder.ins().brif(truth, yes, &[], no, &[]);
            }
        }
    }

    /// Emits an expression whose value is not used, so that its branches need not merge their values.
    pub fn run(&mut self, expr: &Expr) {
        match expr {
            Expr::Int(_) => {}
            Expr::Sequence(steps) => steps.iter().for_each(|step| self.run(step)),
            Expr::If(parts) => {
                let [yes, no, merge] = [(); 3].map(|()| self.builder.create_block());
                self.branch(&parts[0], yes, no);
                for (block, part) in [yes, no].into_iter().zip(&parts[1..]) {
                    self.builder.switch_to_block(block);
                    self.run(part);
                    self.builder.ins().jump(merge, &[]);
                }
                self.builder.switch_to_block(merge);
            }
            _ => drop(self.value(expr)),
        }
    }

    pub fn choose(&mut self, condition: &Expr, yes: &Expr, no: &Expr) -> Value {
        let [yes_block, no_block, merge] = [(); 3].map(|()| self.builder.create_block());
        self.branch(condition, yes_block, no_block);
        let mut ty = types::I64;
        for (block, expr) in [(yes_block, yes), (no_block, no)] {
            self.builder.switch_to_block(block);
            let value = self.value(expr);
            ty = self.type_of(value);
            self.builder.ins().jump(merge, &[value.into()]);
        }
        self.builder.switch_to_block(merge);
        self.builder.append_block_param(merge, ty)
    }

    pub fn switch(&mut self, value: &Expr, arms: &[(i64, Expr)]) -> Value {
        let value = self.value(value);
        let done = self.builder.create_block();
        let blocks: Vec<(i64, Block)> =
            arms.iter().map(|(number, _)| (*number, self.builder.create_block())).collect();
        self.dispatch(value, &blocks, done);
        for ((_, block), (_, arm)) in blocks.iter().zip(arms) {
            self.builder.switch_to_block(*block);
            self.run(arm);
            self.builder.ins().jump(done, &[]);
        }
        self.builder.switch_to_block(done);
        self.int(0)
    }

    /// Jumps to the block for a value. For a few cases, comparisons are quicker than a jump table.
    fn dispatch(&mut self, value: Value, blocks: &[(i64, Block)], otherwise: Block) {
        let (first, last) = match blocks {
            [first, _, _, _, _, _, .., last] => (first.0, last.0),
            _ => {
                for (number, block) in blocks {
                    let (is_it, next) = (
                        self.builder.ins().icmp_imm_s(IntCC::Equal, value, *number),
                        self.builder.create_block(),
                    );
                    self.builder.ins().brif(is_it, *block, &[], next, &[]);
                    self.builder.switch_to_block(next);
                }
                self.builder.ins().jump(otherwise, &[]);
                return;
            }
        };
        let mut targets = vec![otherwise; (last - first + 1) as usize];
        blocks.iter().for_each(|(number, block)| targets[(number - first) as usize] = *block);
        let mut call = |block| self.builder.func.dfg.block_call(block, &[]);
        let table = JumpTableData::new(
            call(otherwise),
            &targets.into_iter().map(&mut call).collect::<Vec<_>>(),
        );
        let (table, position) =
            (self.builder.create_jump_table(table), self.builder.ins().iadd_imm_s(value, -first));
        let position = self.builder.ins().ireduce(types::I32, position);
        self.builder.ins().br_table(position, table);
    }

    pub fn repeat(&mut self, body: &Expr, span: Span) -> Value {
        let [round, again, done] = [(); 3].map(|()| self.builder.create_block());
        self.builder.ins().jump(round, &[]);
        self.builder.switch_to_block(round);
        self.branch(body, again, done);
        self.builder.switch_to_block(again);
        // A loop without a span was written by an engine, which ensures that it ends.
        if span != Span::default() {
            self.use_fuel(span);
        }
        self.builder.ins().jump(round, &[]);
        self.builder.switch_to_block(done);
        self.int(0)
    }

    pub fn fold(&mut self, fold: &Fold) -> Value {
        let [round, done] = [(); 2].map(|()| self.builder.create_block());
        let start = match fold.kind {
            FoldKind::RealSum => self.builder.ins().f64const(0.0),
            kind => self.int((kind == FoldKind::All).into()),
        };
        let (first, ty) = (self.int(fold.range.low), self.type_of(start));
        let [counter, total] =
            [types::I64, ty].map(|ty| self.builder.append_block_param(round, ty));
        self.builder.ins().jump(round, &[first.into(), start.into()]);
        self.builder.switch_to_block(round);
        self.use_fuel(fold.span);
        let variable = self.local(fold.variable, Access::Int);
        self.write(variable, counter);
        let total = self.accumulate(fold, total, done);
        let next = self.builder.ins().iadd_imm_s(counter, 1);
        let has_more =
            self.builder.ins().icmp_imm_s(IntCC::SignedLessThanOrEqual, next, fold.range.high);
        self.builder.ins().brif(
            has_more,
            round,
            &[next.into(), total.into()],
            done,
            &[total.into()],
        );
        self.builder.switch_to_block(done);
        self.builder.append_block_param(done, ty)
    }

    /// Adds one term to the total, and jumps to `done` if that term decides a quantifier.
    fn accumulate(&mut self, fold: &Fold, total: Value, done: Block) -> Value {
        let term = self.value(&fold.body);
        match fold.kind {
            FoldKind::IntSum => self.builder.ins().iadd(total, term),
            FoldKind::RealSum => self.builder.ins().fadd(total, term),
            FoldKind::Each => total,
            FoldKind::All | FoldKind::Any => {
                let go_on = self.builder.create_block();
                let is_open = self.builder.ins().icmp(IntCC::Equal, term, total);
                self.builder.ins().brif(is_open, go_on, &[], done, &[term.into()]);
                self.builder.switch_to_block(go_on);
                total
            }
        }
    }

    fn use_fuel(&mut self, span: Span) {
        let storage = self.fixed(header::FUEL);
        let fuel = self.read(storage, types::I64);
        let has_fuel = self.builder.ins().icmp_imm_s(IntCC::SignedGreaterThan, fuel, 0);
        self.require(has_fuel, FaultKind::Endless.at(span), fuel);
        let left = self.builder.ins().iadd_imm_s(fuel, -1);
        self.write(storage, left);
    }

    pub fn call(&mut self, id: FunctionId, arguments: &[Expr], span: Span) -> Value {
        let arguments = self.arguments(arguments);
        let result = if self.unit.call_graph.is_inlined(id) {
            let after = self.builder.create_block();
            self.inline(id, &arguments, Continuation::Value(after));
            self.builder.switch_to_block(after);
            self.builder.append_block_param(after, types::I64)
        } else {
            self.use_fuel(span);
            self.call_compiled(id, &arguments)
        };
        self.cast(result, machine_type(self.unit.program.functions[id].result))
    }

    fn arguments(&mut self, arguments: &[Expr]) -> Vec<Value> {
        arguments.iter().map(|argument| self.value(argument)).collect()
    }

    fn inline(&mut self, id: FunctionId, arguments: &[Value], continuation: Continuation) {
        let outer = self.continuation.replace(continuation);
        self.enter(&self.unit.program.functions[id], arguments);
        self.continuation = outer;
    }

    fn call_compiled(&mut self, id: FunctionId, arguments: &[Value]) -> Value {
        let callee =
            self.unit.module.declare_func_in_func(self.unit.functions[&id], self.builder.func);
        // The system may place two functions further apart than a near call reaches.
        self.builder.func.dfg.ext_funcs[callee].colocated = false;
        let call = self.builder.ins().call(callee, &[&[self.memory, self.rng], arguments].concat());
        let result = self.builder.inst_results(call)[0];
        let fault = self.read(self.fixed(header::FAULT), types::I64);
        let is_sound = self.builder.ins().icmp_imm_s(IntCC::Equal, fault, 0);
        self.return_unless(is_sound, |_| {});
        result
    }

    /// Emits a function's body, up to and including its last return.
    pub fn enter(&mut self, function: &Function, arguments: &[Value]) {
        for ((cell, access), argument) in function.parameters.iter().zip(arguments) {
            let parameter = self.local(*cell, *access);
            self.write(parameter, *argument);
        }
        self.leave(&function.body);
    }

    pub fn leave(&mut self, result: &Expr) {
        if let Some(Continuation::Branch(yes, no)) = self.continuation {
            return self.branch(result, yes, no);
        }
        let result = self.value(result);
        let cell = self.cast(result, types::I64);
        match self.continuation {
            Some(Continuation::Value(after)) => self.builder.ins().jump(after, &[cell.into()]),
            _ => self.builder.ins().return_(&[cell]),
        };
    }

    pub fn early_return(&mut self, value: &Expr) -> Value {
        self.leave(value);
        // Whatever follows is dead, but still needs a block to be written into.
        let dead = self.builder.create_block();
        self.builder.switch_to_block(dead);
        self.int(0)
    }
}
